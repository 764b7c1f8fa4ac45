"""Plants and stores, with their fuels and wind."""
