"""The frame of the app around every page: its layout, the panel, the steps, scenarios, updates and recipes."""
