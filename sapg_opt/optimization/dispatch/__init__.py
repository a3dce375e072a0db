"""The best operation at given sizes."""
