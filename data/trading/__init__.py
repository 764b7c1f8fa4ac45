"""What a firm at an exchange has observed, and what it can expect of tomorrow."""
