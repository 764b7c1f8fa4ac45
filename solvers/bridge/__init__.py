"""From a Pyomo model to the IPOPT that ships with CasADi, and back."""
