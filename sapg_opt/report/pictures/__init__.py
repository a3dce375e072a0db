"""Every picture, as a function that returns a matplotlib figure."""
