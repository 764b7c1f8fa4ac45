"""Clear an order book: choose the blocks, split the zones, and set the prices."""
