"""A whole market's competitive outcome, on the model of network clearing."""
