"""Read weather, prices and load."""
