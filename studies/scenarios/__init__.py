"""A market with its strategies: as an object, as a file, and where its inputs came from."""
