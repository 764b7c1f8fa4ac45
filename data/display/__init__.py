"""How results show their numbers: as a summary, a table or text."""
