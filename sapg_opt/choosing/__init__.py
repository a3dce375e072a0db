"""Choosing the tie-in, the temperatures and the collector, by IPOPT on a superstructure."""
