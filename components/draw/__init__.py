"""Blocks, and their three renderings: on the page, as an HTML file and as a Word file."""
