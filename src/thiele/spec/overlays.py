"""Sensitivities: overlays on a run, in which `base` is the value replaced and `*` is every key."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from thiele.errors import Place, bad_input, shown, suggest
from thiele.spec.base import tree_of, validated
from thiele.spec.documents import Documents, merge, standard_sensitivities
from thiele.spec.run import Run
from thiele.values.grammar import Formula, is_spot, is_value_form, parse_value
from thiele.values.located import as_written, located, place_of

MOST_SENSITIVITIES = 1000
_BASE = re.compile(r"(?<![\w'\"])base(?![\w'\"]|\.\w)")
_NOT_OVERLAID = ("model_points", "sensitivities", "extends")
_LEFT_OUT = ("sensitivities", "expect", "group_by", "detail", "report")
_ABSENT = object()


@dataclass(frozen=True)
class Sensitivity:
    name: str
    overlay: Mapping[str, Any]
    run: Run
    parameters: Mapping[str, Formula]
    """New values of parameters, which also apply to a column or solved value of that name."""
    reprices: bool


def sensitivities_of(run: Run) -> Iterator[Sensitivity]:
    """Those of the standard set are left out where the run has nothing for them to change."""
    given, place = run.sensitivities, run.place("sensitivities")
    if given is None:
        return
    if not isinstance(given, Mapping) or len(given) > MOST_SENSITIVITIES:
        fix = (
            f"Write standard, or map up to {MOST_SENSITIVITIES:,} names to the fields that change."
        )
        raise bad_input(place, f"{shown(given)} is not a set of sensitivities.", fix)
    base = located({k: v for k, v in tree_of(run).items() if k not in _LEFT_OUT}, run.place())
    for name, written in given.items():
        at = place_of(name, place)
        if not isinstance(written, Mapping) or not written:
            fix = "Write the fields that change: {basis: {interest: base - 1%}}."
            raise bad_input(at, f"{shown(as_written(name))} changes nothing.", fix)
        for key in _NOT_OVERLAID:
            if key in written:
                raise bad_input(
                    at, f"a sensitivity cannot have {key}.", "Compare two run files instead."
                )
        overlay, parameters = _without_parameters(written, run)
        overlay = Documents().expand(
            _bound(overlay, base, at, at.file == standard_sensitivities()), "run"
        )
        if overlay is _ABSENT and not parameters:
            continue
        tree = base if overlay is _ABSENT else merge(base, overlay)
        if "solve" not in written:
            tree = located({key: item for key, item in tree.items() if key != "solve"}, run.place())
        yield Sensitivity(
            as_written(name), written, validated(Run, tree), parameters, "solve" in written
        )


def _without_parameters(overlay: Mapping[str, Any], run: Run) -> tuple[Any, dict[str, Formula]]:
    product = overlay.get("product")
    given = product.get("parameters") if isinstance(product, dict) else None
    if not isinstance(given, dict) or not isinstance(product, dict):
        return overlay, {}
    if "*" in given:
        given = dict.fromkeys(run.product.parameters, given["*"]) | {
            k: v for k, v in given.items() if k != "*"
        }
    changed = {}
    for name, raw in given.items():
        value = parse_value(raw, place_of(name))
        if name not in run.product.parameters or not isinstance(value, Formula):
            fix = (
                suggest(name, run.product.parameters) if name not in run.product.parameters else ""
            )
            message = f"{shown(name)} is not a parameter with a new number or formula."
            raise bad_input(place_of(name), message, fix or "Write, say, price: 110% * base.")
        changed[str(name)] = value
    rest = located(
        {key: item for key, item in product.items() if key != "parameters"}, place_of(product)
    )
    return located({**overlay, "product": rest}, place_of(overlay)), changed


def _bound(new: Any, old: Any, place: Place, optional: bool) -> Any:
    """The overlay with `*` written out and each `base` tied to the value that it replaces.

    Where there is no such value, an `optional` part is dropped, and any other is an error.
    """
    place = place_of(new, place)
    if _uses_base(new) and not (isinstance(new, dict) and not _is_whole_value(new)):
        if old is _ABSENT:
            if optional:
                return _ABSENT
            fix = "Write the new value itself, or give the run one to start from."
            raise bad_input(place, "the run has no value here for base to stand for.", fix)
        if is_spot(old):
            spot = new["spot"] if isinstance(new, dict) and "spot" in new else new
            return located({"spot": _tied(spot, old.get("spot", old))}, place)
        return _tied(new, old)
    if not isinstance(new, dict) or _is_whole_value(new):
        return new
    fields = (
        dict(enumerate(old, 1)) if isinstance(old, list) else old if isinstance(old, dict) else {}
    )
    bound = {}
    if "*" in new:
        each = {key: _bound(new["*"], item, place, optional=True) for key, item in fields.items()}
        bound = {key: item for key, item in each.items() if item is not _ABSENT}
        if not bound and not optional:
            raise bad_input(
                place, "the run has nothing here for * to stand for.", "Name the field itself."
            )
    for key, item in new.items():
        if (
            key != "*"
            and (own := _bound(item, fields.get(key, _ABSENT), place, optional)) is not _ABSENT
        ):
            bound[key] = merge(bound.get(key), own, key)
    return located(bound, place) if bound or not new else _ABSENT


def _is_whole_value(raw: dict[Any, Any]) -> bool:
    return "*" not in raw and is_value_form(raw)


def _uses_base(raw: Any) -> bool:
    if isinstance(raw, dict):
        return any(
            _uses_base(item)
            for key, item in raw.items()
            if key not in ("table", "curve", "sheet", "name", "column")
        )
    return (
        any(map(_uses_base, raw))
        if isinstance(raw, list)
        else isinstance(raw, str) and bool(_BASE.search(raw))
    )


def _tied(new: Any, old: Any) -> Any:
    if not _uses_base(new):
        return new
    if isinstance(new, dict):
        return located({key: _tied(item, old) for key, item in new.items()}, place_of(new))
    if isinstance(new, list):
        return located([_tied(item, old) for item in new], place_of(new))
    return located({"formula": new, "base": old}, place_of(new))
