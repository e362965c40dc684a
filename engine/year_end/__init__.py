"""Explains how one valuation's liability became the next one's. `analysis.year_end` gives the result."""
