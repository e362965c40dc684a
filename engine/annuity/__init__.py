"""The annuity stage: annuity factors, and the liability for a member file."""
