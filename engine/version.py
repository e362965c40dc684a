"""The release's number, which every result carries. docs/architecture.md says when it moves."""

__version__ = "1.1.0"
