"""The dashboard's shared parts. Pages describe what they show as blocks; everything here turns blocks into a page."""
