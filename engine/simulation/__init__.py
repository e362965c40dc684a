"""The simulation stage: seeded futures, carried through every later stage to ranges."""
