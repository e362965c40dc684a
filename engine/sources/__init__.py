"""Gets mortality data from its publishers. This is the only code that opens a connection, and no stage imports it."""
