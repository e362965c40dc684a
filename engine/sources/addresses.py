"""Says where a publisher's address is really asked for: at the publisher, or at the operator's mirror."""

import os
from urllib.parse import urlsplit

from ..errors import LongviewError

MIRROR = "LONGVIEW_MIRROR"


def mirror() -> str:
    """Give the mirror's address, or "" if none is set. A wrong one is refused, so that the publisher is not asked."""
    text = os.environ.get(MIRROR, "")
    try:
        parts = urlsplit(text.strip())
        has_extras = parts.query or parts.fragment or "@" in parts.netloc or len(text.split()) > 1 or not text.isascii()
        is_valid = parts.scheme in ("http", "https") and parts.hostname and not has_extras
        _ = parts.port  # raises if it is no number
    except ValueError:
        is_valid = False
    if text and not is_valid:
        raise LongviewError(
            f"{MIRROR} must be an address such as https://mirror.example.com:8443, with no password or query. Correct "
            "it, or remove it."
        )
    return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}" if text else ""


def asked(address: str) -> str:
    """Give the address that is requested for one of a publisher's."""
    parts = urlsplit(address)
    own = f"{parts.scheme}://{parts.netloc}"
    return (mirror() or own) + address.removeprefix(own)


def host(address: str) -> str:
    """Give the host of an address as it is shown, with its port if it names one."""
    return urlsplit(address).netloc
