"""Models of the past: their declarations, the solver, and the fit stage."""
