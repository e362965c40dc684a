"""The prepare stage: a complete surface of single ages and single years."""
