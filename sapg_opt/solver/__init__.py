"""Solve any Pyomo model in process. Knows nothing of power plants."""
