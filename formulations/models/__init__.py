"""The formulations as mathematics: one file for each, and one function for each block."""
