"""Sun position, optics and losses, step by step."""
