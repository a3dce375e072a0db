"""The one search over sizes."""
