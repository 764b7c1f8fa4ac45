"""Read, write and check a Pyomo model's components, for any solver."""
