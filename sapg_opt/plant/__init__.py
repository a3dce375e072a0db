"""Assemble, initialise and solve the flowsheet."""
