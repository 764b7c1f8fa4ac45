"""What can be asked of a scenario. Each analysis returns a result that `report` can save."""
