"""Tells Eurostat's replies from other files. They are no sheets: engine/read/eurostat/ makes one table of two."""

import re

START = 500_000  # bytes within which a reply names its source, even if a program has reordered it
_REPLY = re.compile(
    rb'(\xef\xbb\xbf)?\s*\{(\s*"(error|warning)"\s*:[\s\[]*\{\s*"status"|.*?"source"\s*:\s*"ESTAT")', re.DOTALL
)


def is_reply(content: bytes) -> bool:
    """Say whether a file begins as Eurostat's replies do, those that hold an error included."""
    return bool(_REPLY.match(content, 0, START))
