"""Play a scenario from its first day to its last, and collect the results."""
