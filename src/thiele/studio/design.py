"""A design: the run as its files give it, with some controls moved."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from thiele.errors import Place, bad_input
from thiele.output_folder.failures import writing_in
from thiele.output_folder.one_file import write_if_new
from thiele.readers.text import encoding_of, read_text
from thiele.report.wording import written
from thiele.spec.documents import merge
from thiele.spec.overlays import sensitivities_of
from thiele.spec.run import Run, revised
from thiele.spec.yaml_writing import as_yaml, moved_to
from thiele.studio.controls import Control, Keys, number_typed
from thiele.studio.watching import Reading
from thiele.values.located import located, place_of

_SCHEMA_LINE = "# yaml-language-server:"


@dataclass(frozen=True)
class Design:
    reading: Reading
    moved: Mapping[Control, str]
    drops_solve: bool

    @classmethod
    def of(cls, reading: Reading, typed: Mapping[str, str], *, solves: bool) -> Design:
        """`typed` is by the id of a control. Those that an edit has done away with are passed over."""
        solved = reading.run.solved if solves else []
        moved = {
            control: number_typed(typed[name], control.unit, control.place)
            for name, control in reading.controls.items()
            if name in typed
            and control.parameter not in solved
            and (solves or control.keys[0] != "solve")
        }
        return cls(reading, moved, bool(reading.run.solves) and not solves)

    @cached_property
    def raw(self) -> dict[Any, Any]:
        raw = self.reading.raw
        # Backwards, so that no change shifts a number that is still to be changed.
        for control, number in reversed(list(self.moved.items())):
            raw = _changed(raw, control.keys, control, number)
        if self.drops_solve:
            raw = _without(raw, "solve")
            if isinstance(named := raw.get("sensitivities"), dict):
                repricing = [k for k, v in named.items() if isinstance(v, dict) and "solve" in v]
                raw["sensitivities"] = _without(named, *repricing)
        # The figures that the file expects are those of the old design.
        return _without(raw, "expect") if self.moved or self.drops_solve else raw

    @cached_property
    def run(self) -> Run:
        return revised(self.reading.run, self.raw)

    @cached_property
    def live_run(self) -> Run:
        """The same run. Where one file is both bases, their numbers are told apart from the start,
        so that the first move of either needs no new native code."""
        raw = located(self.raw, place_of(self.raw))
        if isinstance(raw.get("reserves"), dict) and "basis" in raw["reserves"]:
            raw["reserves"] = located(raw["reserves"], place_of(raw["reserves"]))
            raw["reserves"]["basis"] = _for_reserves(raw["reserves"]["basis"])
        return revised(self.reading.run, raw)

    def solving(self, solve: Any) -> Run:
        """The run with this solve in place of the file's."""
        raw = replace(self, drops_solve=True).raw
        return revised(self.reading.run, located({**raw, "solve": solve}, place_of(raw)))

    @property
    def changes(self) -> list[str]:
        """In words."""
        said = [
            f"{c.place.field}{f' ({c.entry})' * (c.keys[-1] == 'mortality' and bool(c.entry))} "
            f"from {written(c.number)} to {number}"
            for c, number in self.moved.items()
        ]
        return said + ["no solve"] * self.drops_solve

    def save(self) -> Path:
        """Writes a new run file beside the original, which it extends."""
        file = self.reading.file
        if not self.changes:
            raise bad_input(Place(), "nothing differs from the files.", "Move a control first.")
        list(sensitivities_of(self.run))  # a file with a mistake is not worth having
        overlay = moved_to(file.parent, _overlay(self.reading.raw, self.raw))
        first = read_text(file, encoding_of(file)).partition("\n")[0].rstrip()
        text = f"{first}\n" * first.startswith(_SCHEMA_LINE)
        text += as_yaml({"extends": file.name, **overlay})
        paths = (file.with_name(f"{file.stem}-design-{number}.yaml") for number in count(1))
        with writing_in(file.parent, "copy the files to another folder"):
            return next(path for path in paths if write_if_new(path, text))


def _changed(raw: Any, keys: Keys, control: Control, number: str) -> Any:
    if not keys:
        return control.with_number(raw, number)
    copy = located(raw, place_of(raw))
    copy[keys[0]] = _changed(raw[keys[0]], keys[1:], control, number)
    return copy


def _for_reserves(raw: Any) -> Any:
    place, text = place_of(raw), getattr(raw, "text", "")
    if isinstance(raw, dict):
        raw = {key: _for_reserves(item) for key, item in raw.items()}
    elif isinstance(raw, list):
        raw = [_for_reserves(item) for item in raw]
    is_named = place.field.startswith("reserves.")
    return located(
        raw, place if is_named else replace(place, field=f"reserves.basis.{place.field}"), text
    )


def _without(raw: dict[Any, Any], *keys: object) -> dict[Any, Any]:
    rest: dict[Any, Any] = located({k: v for k, v in raw.items() if k not in keys}, place_of(raw))
    return rest


def _overlay(old: Any, new: Any, key: object = None) -> Any:
    """The least that, laid over `old` by `extends`, gives `new`. A choice is written out whole."""
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    if "by" in new and old.get("values") != new.get("values"):
        return new
    gone = dict.fromkeys(name for name in old if name not in new)
    parts = {k: _overlay(old.get(k), v, k) for k, v in new.items() if old.get(k) != v} | gone
    return parts if merge(old, parts, key) == new else new
