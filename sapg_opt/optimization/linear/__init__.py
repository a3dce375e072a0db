"""Linear and mixed-integer programmes as matrices, and the solvers that take them."""
