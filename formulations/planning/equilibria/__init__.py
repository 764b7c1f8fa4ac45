"""Find equilibria on the merit order or, where periods or buses are linked, by `program`."""
