"""A market's calendar, and its numbers in each period."""
