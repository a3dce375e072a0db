"""What the flowsheet gives, by load, air temperature and solar heat."""
