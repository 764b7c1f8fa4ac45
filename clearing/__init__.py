"""Bids in; prices, dispatch and payments out."""
