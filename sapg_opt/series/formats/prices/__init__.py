"""One file for each market."""
