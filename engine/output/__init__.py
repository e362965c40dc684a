"""Turns a run's results into files: tidy tables, workbooks and an exported basis."""
