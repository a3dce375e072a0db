"""Schedules, and bounds on what they can earn, at given sizes."""
