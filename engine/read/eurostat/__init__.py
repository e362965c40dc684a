"""Turns Eurostat's two replies, of deaths and of population, into one plain table. Nothing here opens a connection."""
