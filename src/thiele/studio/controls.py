"""A control: one number in a run's files, and what becomes of the run when it is moved."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from thiele.errors import Place, bad_input, shown
from thiele.spec.yaml_file import parse_yaml
from thiele.values.located import as_written, located, place_of

Keys = tuple[Any, ...]
"""The way from the top of a run to one of its values."""
_TYPED = re.compile(r"[-+]?([0-9]{1,18}\.?[0-9]{0,20}|\.[0-9]{1,20})([eE][-+]?[0-9]{1,2})?%?")
_STEPS_EACH_WAY = 50


def place_in_studio(*keys: object) -> Place:
    names = (str(key + 1) if type(key) is int else str(key) for key in keys)
    return Place(origin="the studio", field=".".join(names))


def number_typed(text: str, unit: str, place: Place) -> str:
    """The text as a number of a file, with its unit. Nothing else from a page ever gets into a run."""
    number = text.replace("\u2212", "-").replace(" %", "%").strip()
    if not _TYPED.fullmatch(number):
        fix = "Write one such as 1250.50, with no thousands separators."
        raise bad_input(place, f"{shown(text)} is not a number.", fix)
    return number.removeprefix("+").removesuffix(unit) + unit


@dataclass(frozen=True)
class Slider:
    low: str
    high: str
    step: str


@dataclass(frozen=True)
class Control:
    keys: Keys
    entry: str
    """Which part of its field this is, such as `in years 3-5`."""
    number: str
    """As it is written, with any per cent sign."""
    before: str = ""
    after: str = ""
    """The rest of the formula in which it stands."""
    is_whole: bool = False
    like: Control | None = None
    """For a zero: the largest number beside it, which gives it a unit and a scale."""

    @property
    def id(self) -> str:
        """It changes with what the file says, so an edit there wins over a moved control."""
        parts = (*map(str, self.keys), self.before, self.number, self.after)
        return "c" + hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    @property
    def place(self) -> Place:
        return place_in_studio(*self.keys)

    @property
    def parameter(self) -> str | None:
        return str(self.keys[2]) if self.keys[:2] == ("product", "parameters") else None

    @property
    def unit(self) -> str:
        return "%" if (self.like or self).number.endswith("%") else ""

    @property
    def value(self) -> str:
        return self.number.rstrip("% ").replace("_", "")

    def shown(self, value: float) -> str:
        """A value in this control's unit, to enough digits that no cent depends on the rest.

        It has no exponent, which a narrow box would cut off.
        """
        digits = f"{round(value * (100 if self.unit else 1), 18):.12g}"
        return f"{Decimal(digits):f}"

    @property
    def slider(self) -> Slider:
        """From nothing to twice the value, in round steps that pass through it."""
        if self.like:
            return replace(self.like.slider, low="0")
        value = Decimal(self.value)
        is_growth = not self.unit and 1 < value < Decimal("1.2")  # such as 1.03 ^ t
        reach = abs(value - is_growth) or Decimal(10 if self.unit or self.is_whole else 1)
        step = _round_below(reach / _STEPS_EACH_WAY)
        step = max(step, Decimal(1)) if self.is_whole else step
        reach = reach // step * step
        low = value - reach if value else value
        return Slider(*(f"{x.normalize():f}" for x in (low, value + reach, step)))

    def with_number(self, old: Any, number: str) -> Any:
        """What takes the place of `old`, the value at `keys`."""
        if not (self.before or self.after):
            return parse_yaml(number, self.place)
        rest = as_written(old)[len(self.before) + len(self.number) :]
        operand = f"({number})" if number.startswith("-") else number
        return located(self.before + operand + rest, self.place)


@dataclass(frozen=True)
class Multiple(Control):
    """Scales a mortality, which need have no number of its own."""

    def with_number(self, old: Any, number: str) -> Any:
        fields = old if isinstance(old, dict) else {"q": old}
        earlier = fields.get("adjust") or []
        scale = located({"scale": parse_yaml(number, self.place)}, self.place)
        adjust = [*(earlier if isinstance(earlier, list) else [earlier]), scale]
        return located({**fields, "adjust": adjust}, place_of(old))


def _round_below(x: Decimal) -> Decimal:
    """The largest of 1, 2, 5, 10, 20 and so on, at any scale, that is not above x."""
    unit = Decimal(1).scaleb(x.adjusted())
    return max(n * unit for n in (1, 2, 5) if n * unit <= x)
