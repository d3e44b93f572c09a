"""Numbers as people type them: `5%`, `$1,250,000.00`, `(300)`, `1 250,5`."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", ".", "-", "\u2013", "\u2014"})
"""Among numbers, each of these is an empty cell. None of them is ever zero."""

_CURRENCY = r"(?:[A-Z]{0,2}[$]|[\u00a3\u20ac\u00a5\u20b9]|USD|EUR|GBP|CAD|AUD|CHF|JPY)"
_NUMBER = re.compile(
    rf"""(?P<open>\(\s*)? (?P<sign>[-+]?)\s* (?P<currency>{_CURRENCY}?)\s* (?P<inner>[-+(]?)
    (?P<digits>[0-9](?:[0-9.,' ]*[0-9.])?|[.,][0-9]+) (?P<exponent>[eE][-+]?[0-9]{{1,3}})? \s*
    (?P<unit>[%\u2030]?) {_CURRENCY}? \s* (?P<close>[-)]?)""",
    re.VERBOSE,
)
_SPELLINGS = str.maketrans("\u00a0\u202f\u2009\u2212\u2019", "   -'") | {
    0xFEE0 + c: c for c in range(0x21, 0x7F)
}
"""Other spaces, the minus sign, and the full-width forms of East Asian keyboards."""
_FORMS = {
    mark: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:([{other}' ])[0-9]{{3}})(?:\1[0-9]{{3}})*"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}(?![0-9,]))(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Readings:
    """What some text is worth with a decimal point and with a decimal comma. None where it is no number."""

    point: float | None
    comma: float | None

    def under(self, mark: str) -> float | None:
        return self.comma if mark == "," else self.point

    @property
    def is_number(self) -> bool:
        return self.point is not None or self.comma is not None

    @property
    def evidence(self) -> str:
        """The decimal mark that this text proves, if it proves one."""
        return (
            ""
            if (self.point is None) == (self.comma is None)
            else "."
            if self.comma is None
            else ","
        )

    @property
    def is_ambiguous(self) -> bool:
        return not self.evidence and self.point != self.comma


_NO_NUMBER = Readings(None, None)


_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]{4,24}|\.[0-9]{1,2})?")
"""Most cells, and none that could be a thousand written with a point."""


def readings(text: str) -> Readings:
    if plain := _PLAIN.fullmatch(text):
        return Readings(float(text), None if plain[1] else float(text))
    text = text.translate(_SPELLINGS).strip().removeprefix("'")
    if text.lower() in ("true", "false"):
        return Readings(*[float(text.lower() == "true")] * 2)
    match = _NUMBER.fullmatch(text) if len(text) < 80 else None
    if not match:
        return _NO_NUMBER
    opens, marks = (
        bool(match["open"]) + (match["inner"] == "("),
        match["sign"] + match["inner"].strip("("),
    )
    if opens != (match["close"] == ")") or len(marks) + bool(match["close"]) > 1:
        return _NO_NUMBER
    sign = -1 if match["close"] or marks == "-" else 1
    shift = int((match["exponent"] or "e0")[1:]) - {"": 0, "%": 2}.get(match["unit"], 3)

    def value(mark: str) -> float | None:
        digits = match["digits"]
        if not _FORMS[mark].fullmatch(digits) or (mark == "," and digits.count(",") > 1):
            return None
        number = sign * float(
            Decimal(re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")).scaleb(shift)
        )
        return number if math.isfinite(number) else None

    point, comma = value("."), value(",")
    if point is not None and comma is not None and point != comma:
        if match["currency"][-1:] in ("$", "\u00a3") and match["currency"] != "R$":
            comma = None
        elif match["exponent"]:  # nobody groups the thousands of a mantissa
            point, comma = (point, None) if "." in match["digits"] else (None, comma)
    return Readings(point, comma)


def marks_among(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some texts prove."""
    return {readings(text).evidence for text in texts if "," in text or "." in text} - {""}
