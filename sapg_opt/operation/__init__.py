"""The performance map, and a year under a fixed rule."""
