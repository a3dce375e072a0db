"""The outer problem in Pyomo: a design block, an operation block, and how they are read."""
