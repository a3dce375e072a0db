"""Measurements of a real unit: reading them, comparing a case with them, and fitting it."""
