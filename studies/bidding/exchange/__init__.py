"""A firm's bid at an exchange, where real prices or curves stand for the rest of the market."""
