"""What plants can supply at cost, as curves for many periods at once."""
