"""Sensitivities: overlays on a run, in which `base` is the value replaced and `*` is every key."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from thiele.errors import Place, bad_input, shown, suggest
from thiele.readers.options import TABLE_OPTIONS
from thiele.spec.base import tree_of, validated
from thiele.spec.documents import (
    NAMED_BY_USER,
    Documents,
    lost_adjustments,
    merge,
    standard_sensitivities,
)
from thiele.spec.named_bases import written_out
from thiele.spec.run import Run, links_of, source_of
from thiele.values.grammar import Formula, is_spot, is_value_form, parse_value
from thiele.values.located import as_written, located, place_of

MOST_SENSITIVITIES = 1000
_BASE = re.compile(r"(?<![\w'\"])base(?![\w'\"]|\.\w)")
NOT_OVERLAID = ("model_points", "sensitivities", "extends")
_LEFT_OUT = ("sensitivities", "expect", "group_by", "detail", "report")
_NOT_FORMULAS = ("name", "by", "table", "curve", "column", *TABLE_OPTIONS)
_SPEC_FILES = (".yaml", ".yml", ".json")
_ABSENT = object()


@dataclass(frozen=True)
class Sensitivity:
    name: str
    overlay: Mapping[str, Any]
    run: Run
    parameters: Mapping[str, Formula]
    """New values of parameters, which also apply to a column or solved value of that name."""
    reprices: bool
    notes: Sequence[str] = ()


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
    linked = links_of(run).restored(base)  # so that a change to a named basis reaches its users
    documents = Documents(source_of(run).hashes)  # a file that an overlay names is an input too
    for name, written in given.items():
        at = place_of(name, place)
        if not isinstance(written, Mapping) or not written:
            fix = "Write the fields that change: {basis: {interest: base - 1%}}."
            raise bad_input(at, f"{shown(as_written(name))} changes nothing.", fix)
        for key in NOT_OVERLAID:
            if key in written:
                raise bad_input(
                    at, f"a sensitivity cannot have {key}.", "Compare two run files instead."
                )
        overlay, parameters = _without_parameters(written, run)
        overlay = _bound(overlay, base, at, optional=at.file == standard_sensitivities())
        overlay = documents.expand(overlay, "run")
        if overlay is _ABSENT and not parameters:
            continue
        tree = linked if overlay is _ABSENT else merge(linked, overlay)
        if "solve" not in written:
            tree = located({key: item for key, item in tree.items() if key != "solve"}, run.place())
        yield Sensitivity(
            as_written(name),
            written,
            validated(Run, tree),
            parameters,
            "solve" in written,
            list(lost_adjustments(base, written_out(tree, []))),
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


def _bound(new: Any, old: Any, place: Place, optional: bool, field: object = None) -> Any:
    """The overlay with `*` written out and each `base` tied to the value that it replaces.

    Where there is no such value, an `optional` part is dropped, and any other is an error.
    """
    place = place_of(new, place)
    is_group = isinstance(new, dict) and (field in NAMED_BY_USER or not _is_whole_value(new))
    if not is_group and _uses_base(new):
        if old is _ABSENT:
            if optional:
                return _ABSENT
            fix = "Write the new value itself, or give the run one to start from."
            raise bad_input(place, "the run has no value here for base to stand for.", fix)
        if is_spot(old):
            spot = new["spot"] if isinstance(new, dict) and "spot" in new else new
            return located({"spot": _tied(spot, old.get("spot", old))}, place)
        return _tied(new, old)
    if not is_group:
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
        inner = None if field in NAMED_BY_USER else key
        if not _may_use_base(key, field):
            bound[key] = item
        elif key != "*":
            own = _bound(item, fields.get(key, _ABSENT), place, optional, inner)
            if own is not _ABSENT:
                bound[key] = merge(bound.get(key), own, inner)
    return located(bound, place) if bound or not new else _ABSENT


def _is_whole_value(raw: dict[Any, Any]) -> bool:
    return "*" not in raw and is_value_form(raw)


def _may_use_base(key: object, field: object) -> bool:
    """A column, a sheet or a name may be called `base`."""
    return key not in _NOT_FORMULAS or field in (*NAMED_BY_USER, "values")


def _uses_base(raw: Any, field: object = None) -> bool:
    if isinstance(raw, dict):
        return any(_uses_base(item, key) for key, item in raw.items() if _may_use_base(key, field))
    if isinstance(raw, list):
        return any(map(_uses_base, raw))
    return isinstance(raw, str) and bool(_BASE.search(raw)) and not raw.endswith(_SPEC_FILES)


def _tied(new: Any, old: Any, field: object = None) -> Any:
    if not _uses_base(new, field):
        return new
    if isinstance(new, dict):
        items = {k: _tied(v, old, k) if _may_use_base(k, field) else v for k, v in new.items()}
        return located(items, place_of(new))
    if isinstance(new, list):
        return located([_tied(item, old) for item in new], place_of(new))
    return located({"formula": new, "base": old}, place_of(new))
