"""Optimal schedules and designs."""
