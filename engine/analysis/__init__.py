"""Studies that run the stages several times: backtests, comparisons of laws, populations and scenarios."""
