"""Knows where files live: the bundled data, the workspace's uploads and scenarios, and the cache."""
