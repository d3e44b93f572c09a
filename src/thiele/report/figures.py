"""Numbers as a reader wants them."""

from __future__ import annotations

from decimal import ROUND_HALF_UP, Context, Decimal

import numpy as np

NONE = "\u2013"
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


def fixed(value: float | None, decimals: int = 2) -> str:
    """Rounded with halves away from zero, as a spreadsheet would. Never `-0.00`."""
    if value is None or not np.isfinite(value):
        return NONE
    rounded = _WIDE.quantize(Decimal(f"{value:.15g}"), Decimal(1).scaleb(-decimals))
    return f"{rounded.copy_abs() if rounded.is_zero() else rounded:,f}"


def money(value: float | None, currency: str = "", decimals: int = 2) -> str:
    text = fixed(value, decimals)
    symbol = f"{currency} " if currency[-1:].isalpha() else currency
    return text if text == NONE else f"-{symbol}{text[1:]}" if text[0] == "-" else symbol + text


def signed(value: float, decimals: int = 2) -> str:
    text = fixed(value, decimals)
    return f"+{text}" if value > 0 and text.strip("0.") else text


def key(value: object) -> str:
    """A value that a row is known by."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return natural(value) if abs(value) >= 10_000 else f"{value:.10g}"
    return "(empty)" if value is None else str(value)


def percent(value: float | None, decimals: int = 2) -> str:
    return NONE if value is None else f"{fixed(100 * value, decimals)}%"


def natural(value: float) -> str:
    """With as many decimals as the number needs, up to what its size makes useful."""
    if value == round(value):
        return fixed(value, 0)
    return fixed(value, 2) if abs(value) >= 100 else f"{value:.5g}"


def decimals_for(largest: float) -> int:
    """Cents, unless the figures are so large that a table of them would not fit a page."""
    return 2 if largest < 1e6 else 0


def duration(years: float | None) -> str:
    if years is None:
        return NONE
    whole, months = divmod(round(years * 12), 12)
    parts = [counted(whole, "year")] * bool(whole or not months) + [
        counted(months, "month")
    ] * bool(months)
    return " ".join(parts)


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{natural(count)} {noun if count == 1 else plural or noun + 's'}"


def heading(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]
