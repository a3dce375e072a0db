"""Find states and limits on the compiled equations."""
