"""A project's accounts, year by year, with tax and debt."""
