"""The integration schemes, one family to a file."""
