"""One file for each provider of weather."""
