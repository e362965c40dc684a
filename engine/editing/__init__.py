"""Changes that Longview makes to a scenario for the user: recipes, updates and readings."""
