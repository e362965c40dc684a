"""An amount of money as a person types it."""

import re
import unicodedata

LARGEST = 1e15
SIZES = {"": 1, "thousand": 1e3, "k": 1e3, "million": 1e6, "m": 1e6, "billion": 1e9, "bn": 1e9}
_PLAIN = re.compile(r"(?P<whole>\d+)(?:[.,](?P<fraction>\d+))?")
# Groups of two are for lakhs and crores. The decimal mark is never the one that parts the groups.
_GROUPED = re.compile(
    r"(?P<whole>[1-9]\d{0,2}(?P<mark>[.,'’ ])(?:(?:\d{3}(?P=mark))*|(?:\d\d,)*)\d{3})"
    r"(?:(?!(?P=mark))[.,](?P<fraction>\d+))?"
)


def typed_amount(text: str) -> float:
    """Reads an amount, with any thousands separators, currency sign and word for its size.

    >>> typed_amount("45,000,000"), typed_amount("45.000.000,50"), typed_amount("£4.5 million")
    (45000000.0, 45000000.5, 4500000.0)
    """
    bare = " ".join("".join(sign for sign in text[:80] if unicodedata.category(sign) != "Sc").lower().split())
    size = re.sub(r"^[^a-z]*", "", bare)
    digits = bare.removesuffix(size).strip()
    found = _GROUPED.fullmatch(digits) or _PLAIN.fullmatch(digits)
    if not found or size not in SIZES:
        raise ValueError(f"“{text[:40]}” is not an amount of zero or more. Write it as 45,000,000 or 45 million.")
    if size and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", digits):
        raise ValueError(f"The point in “{text[:40]}” could mark decimals or thousands. Write the amount out in full.")
    whole = re.sub(r"\D", "", found["whole"])
    return float(f"{whole}.{found['fraction'] or 0}") * SIZES[size]


def checked_amount(given: object) -> float | None:
    """Gives a setting's amount, from a number or from what was typed."""
    if given is None:
        return None
    amount = typed_amount(given) if isinstance(given, str) else given
    if isinstance(amount, bool) or not isinstance(amount, int | float) or not 0 <= amount <= LARGEST:
        raise ValueError(f"It must be an amount from 0 to {LARGEST:,.0f}.")
    return round(amount, 2)  # in a link, a third decimal would read as a group of thousands
