"""The stress stage: shocks to the closed rates, and the finished table."""
