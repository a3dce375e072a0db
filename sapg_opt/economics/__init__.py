"""Costs, levelised figures and project finance. Knows nothing of Pyomo."""
