"""The boiler as one box, or built from its heating surfaces."""
