"""A producer's or a market's problem, as a model."""
