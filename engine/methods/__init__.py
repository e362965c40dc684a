"""Mathematics that knows no scenario: life tables, the solver, models, laws and time series."""
