"""Money as a board reads it: three figures, and the size in words."""

import math
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
from babel.numbers import format_compact_decimal, format_decimal, get_currency_symbol, is_currency

LANGUAGE = "en"  # of the words around the figure
SYMBOLS = "en_001"  # world English writes US$ and JP¥, since $ and ¥ alone stand for several currencies
MILLION = 1e6
SIZES = {1e9: "billion", 1e6: "million", 1e3: "thousand"}


def code(currency: str) -> str:
    """An ISO code in capitals; any other label as it was typed."""
    return currency.upper() if is_currency(currency.upper()) else currency


def symbol(currency: str) -> str:
    """An ISO code's own symbol, such as £ for GBP, or else the code. Any other label stays as it was typed."""
    return get_currency_symbol(currency.upper(), SYMBOLS) if is_currency(currency.upper()) else currency


def _labelled(amount: float, size: str, currency: str | None) -> str:
    """A sign such as £ stands against the figure, and letters stand apart from it."""
    minus = "−" if amount < 0 else ""
    if not currency:
        return minus + size
    label = symbol(currency)
    return f"{minus}{label}{size}" if unicodedata.category(label[-1]) == "Sc" else f"{label} {minus}{size}"


def rounded(amount: float, currency: str | None) -> str:
    """An amount to three figures, such as "£42 million", "CHF 2.41 billion" or "CHF 86,400"."""
    size = float(f"{abs(amount):.3g}")
    if size < MILLION:
        return _labelled(amount, format_decimal(size, locale=LANGUAGE), currency)
    words = format_compact_decimal(size, format_type="long", locale=LANGUAGE, fraction_digits=2)
    return _labelled(amount, words, currency)


def exact(amount: float, currency: str | None) -> str:
    """An amount to the unit, such as "CHF 357,912,044"."""
    return _labelled(amount, format_decimal(round(abs(amount)), locale=LANGUAGE), currency)


@dataclass(frozen=True)
class Scale:
    """Writes several amounts to the same last place, their `unit`, so that a reader can add them up."""

    unit: float
    currency: str | None

    @classmethod
    def of(cls, largest: float, currency: str | None) -> "Scale":
        """Millions have two decimals at most, and enough for four figures. Less than ten million is written in full."""
        if largest < 10 * MILLION:
            return cls(1, currency)
        return cls(min(10.0 ** (math.floor(math.log10(largest)) - 3), MILLION), currency)

    def write(self, amount: float) -> str:
        """Gives such as "£412.3 million", and on the same scale "£0.4 million"."""
        if self.unit == 1:
            return exact(amount, self.currency)
        places = round(math.log10(MILLION / self.unit))
        return _labelled(amount, f"{abs(amount) / MILLION:,.{places}f} million", self.currency)


def axis(currency: str | None, low: float, high: float) -> dict[str, Any]:
    """A chart's axis over these amounts, with ticks in thousands, millions or billions, which its title names."""
    largest, span = max(abs(low), abs(high)), (high - low) or 1
    scale, word = next(((size, name) for size, name in SIZES.items() if largest >= 2 * size), (1, ""))
    steps = 10.0 ** np.floor(np.log10(span / 5)) * np.array([1, 2, 5, 10])
    step = steps[np.argmax(steps >= span / 5)]
    ticks = np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step + 0.0
    title = f"{symbol(currency) if currency else 'Amount,'} {word}".strip(", ")
    texts = [f"{tick / scale:,.10g}".replace("-", "−") for tick in ticks]
    return {"title": {"text": title}, "tickvals": ticks, "ticktext": texts}
