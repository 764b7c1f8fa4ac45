"""Scenarios, the closed loop, analyses and the command line."""
