"""These limits say how large a source of data may be."""

MB = 1024**2
MAX_BYTES = 100 * MB
MAX_UNPACKED = 500 * MB
MAX_ROWS = 3_000_000
MAX_CELLS = 40_000_000
