"""IDAES unit models, one to a file."""
