"""A market as its user describes it: demand, an exchange, history and a fit."""
