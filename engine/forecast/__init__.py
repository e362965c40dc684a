"""The forecast stage: the fitted ages' death rates, carried forward."""
