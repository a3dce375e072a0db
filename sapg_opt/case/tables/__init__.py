"""One file for each table of the case file."""
