"""Water, oil, salt and flue gas: correlations and IDAES property packages."""
