"""Records of what a unit generated."""
