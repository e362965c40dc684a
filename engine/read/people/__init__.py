"""Files with a row for each person: member files for the valuation, and the lives of a fund's experience."""
