"""The commands as Python functions, with their results."""
