"""The keys of schedules and choices: `3`, `2-5`, `6+`."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

_NUMBER = r"-?[0-9]{1,15}(?:\.[0-9]{1,17})?"
BAND = re.compile(rf"\s*({_NUMBER})\s*(?:(\+)|(?:-|\u2013|to)\s*({_NUMBER}))?\s*")

YEAR_LONG = frozenset({"age", "age_at_onset", "exact_age", "issue_age", "t", "duration"})
"""Names whose whole-number keys cover a whole year: 40 serves from 40 until just before 41."""


class Band(NamedTuple):
    low: float
    high: float

    def of(self, name: str) -> Band:
        """The band as it applies to a name."""
        if name in YEAR_LONG and math.isfinite(self.high) and self.high == int(self.high):
            return Band(self.low, math.nextafter(self.high + 1, 0))
        return self


def band(key: object) -> Band | None:
    """The numbers that a key stands for, or None if it is not numeric."""
    if isinstance(key, int | float):
        return Band(float(key), float(key)) if abs(key) < 1e300 else None
    match = BAND.fullmatch(key) if isinstance(key, str) else None
    if not match:
        return None
    return Band(float(match[1]), math.inf if match[2] else float(match[3] or match[1]))
