"""The fit stage: the scenario's model, calibrated on every series."""
