"""What a producer bids next, given what it may know."""
