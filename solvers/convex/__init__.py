"""Solve CVXPY problems, with or without yes-or-no variables."""
