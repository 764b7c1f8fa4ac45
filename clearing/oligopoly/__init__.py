"""A pool split into its strategic firms and the rest, to clear one offer after another."""
