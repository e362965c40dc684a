"""Tables by age: a population's mortality, and a fund's grouped experience."""
