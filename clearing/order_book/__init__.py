"""Clear an order book: choose the blocks and complex orders, split the zones, set the prices."""
