"""The experience stage: the fund's own deaths, and the adjustment that they support."""
