"""File formats: from the bytes that users have to labelled cells."""
