"""What is read from a solved state: the point, its streams, indicators and exergy."""
