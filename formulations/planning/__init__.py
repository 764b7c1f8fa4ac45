"""From a model to a plan: solvers, scaling, starts, and the search for other optima."""
