"""Stamps, clocks, even steps, and laying one series on the steps of another."""
