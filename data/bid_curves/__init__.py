"""Curves through bid points: residual demand, marginal cost, and the contract behind a bid."""
