"""The read stage: from the bytes that users have to labelled cells and records."""
