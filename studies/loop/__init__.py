"""The closed loop: each day everyone bids, an auction clears, and the day is settled."""
