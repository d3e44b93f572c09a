"""Writes the fits as a basis: the expected one, with each fitted rate in place of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pyarrow as pa

from thiele.experience.findings import Findings, Found
from thiele.experience.spec import Experience, Fit
from thiele.outputs.store import write_parquet
from thiele.readers.bands import band
from thiele.spec.base import tree_of
from thiele.spec.basis import parse_move
from thiele.spec.yaml_writing import as_yaml, moved_to

Row = Mapping[str, Any]
_OLDEST = 130


def write_basis(findings: Findings, new: Path, folder: Path) -> None:
    """Writes in `new`, with paths that will hold once the files are in `folder`."""
    if not any(found.fit for found in findings.decrements.values()):
        return
    writer = _Writer(findings.spec, new, folder)
    for found in findings.decrements.values():
        if fit := found.decrement.analysis.fit:
            writer.put(found, fit)
    fitted = ", ".join(f.decrement.name for f in findings.decrements.values() if f.fit)
    heading = f"# Fitted by thiele experience: {' '.join(fitted.split())}\n"
    (new / "basis.yaml").write_text(heading + as_yaml(writer.basis), encoding="utf-8")


class _Writer:
    def __init__(self, spec: Experience, new: Path, folder: Path) -> None:
        self._new, self._numbers = new, count(1)
        expected = moved_to(folder, tree_of(spec.expected or {}))
        self.basis: dict[str, Any] = self._with_files(expected)
        self.basis.pop("name", None)
        if moves := self.basis.get("transitions"):
            named = (" -> ".join(parse_move(text, spec.place())) for text in moves)
            self.basis["transitions"] = dict(zip(named, moves.values(), strict=True))

    def _with_files(self, raw: Any) -> Any:
        """Each table that was given as a frame is written out."""
        if isinstance(raw, dict):
            return {key: self._with_files(item) for key, item in raw.items()}
        if isinstance(raw, list):
            return [self._with_files(item) for item in raw]
        if hasattr(raw, "__arrow_c_stream__"):
            name = f"table-{next(self._numbers)}.parquet"
            write_parquet([pa.table(raw)], self._new / name)
            return name
        return raw

    def put(self, found: Found, fit: Fit) -> None:
        assert found.fit is not None
        decrement, by = found.decrement, found.fit_by
        rows = [row for row in found.fit.to_pylist() if all(row[name] is not None for name in by)]
        if fit.model == "crude":
            rate = "amount_" * fit.by_amount + "rate"
            most = 1 if decrement.is_initial else float("inf")
            rows = [row | {"rate": min(row[rate], most)} for row in rows if row[rate] is not None]
        if decrement.kind == "mortality":
            self.basis["mortality"] = self._mortality(rows, by, fit, decrement.is_initial)
        elif decrement.kind == "lapse":
            self._put_lapse(rows, found, fit)
        else:
            rate_of = self.basis.setdefault("transitions", {})
            old = rate_of.get(decrement.name, {}).get("intensity")
            leaf = {
                "crude": lambda row: _short(row["rate"]),
                "multiple": lambda row: _formula(f"{_short(row['multiple'])} * base", old),
            }.get(fit.model, _force)
            rate_of[decrement.name] = {"intensity": _choice(rows, by, _only(leaf), "exact_age")}

    def _mortality(self, rows: list[Row], by: Sequence[str], fit: Fit, is_initial: bool) -> Any:
        if fit.model == "multiple":
            old = self.basis["mortality"]
            old = old if isinstance(old, dict) and not _is_schedule(old) else {"q": old}
            multiple = _choice(rows, by, _only(lambda row: _short(row["multiple"])))
            added = {"scale": multiple} if is_initial else {"linear_hazard": {"alpha": multiple}}
            before = old.get("adjust", [])
            return old | {"adjust": [*(before if isinstance(before, list) else [before]), added]}
        if fit.model != "crude":
            return _choice(rows, by, _only(_mortality_law))
        if "age" in by:  # a table, unlike a choice, changes on birthdays
            others = [name for name in by if name != "age"]
            rates = _choice(rows, others, lambda own: self._life_table(own, not others))
        else:
            rates = {"q": _choice(rows, by, _only(lambda row: _short(row["rate"])))}
        return rates | {"fractional_ages": "udd" if is_initial else "constant_force"}

    def _life_table(self, rows: list[Row], is_only: bool) -> dict[str, str]:
        name, lines = f"mortality{'' if is_only else f'-{next(self._numbers)}'}.csv", ["age,q"]
        for row in rows:
            limits = band(row["age"])
            assert limits is not None
            low, high = limits
            ages = range(int(low), int(min(high, max(low, _OLDEST))) + 1)
            lines += [f"{age},{_short(row['rate'])}" for age in ages]
        (self._new / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return {"table": name}

    def _put_lapse(self, rows: list[Row], found: Found, fit: Fit) -> None:
        is_initial = found.decrement.is_initial
        if fit.model == "multiple":
            field = "lapse" if "lapse" in self.basis else "anniversary_lapse"
            old = self.basis[field]
            text = "min(1, {} * base)" if is_initial else "1 - (1 - base) ** {}"
            leaf = _only(lambda row: _formula(text.format(_short(row["multiple"])), old))
        else:
            field = "anniversary_lapse" if is_initial and found.on_anniversaries == 1 else "lapse"
            self.basis.pop("lapse" if field != "lapse" else "anniversary_lapse", None)
            leaf = _only(lambda row: _short(row["rate"]))
        self.basis[field] = _choice(rows, found.fit_by, leaf)


def _is_schedule(raw: Mapping[Any, Any]) -> bool:
    return all(band(key) for key in raw)


def _short(number: float) -> float:
    return float(f"{number:.10g}")


def _formula(text: str, base: Any) -> dict[str, Any]:
    return {"formula": text, "base": base}


def _force(row: Row, age: str = "exact_age", factor: str = "") -> str:
    constant = f"{_short(row['a'])} + " if row.get("a") else ""
    return f"{constant}{_short(row['b'])} * {_short(row['c'])} ** {age}{factor}"


def _mortality_law(row: Row) -> Any:
    """A basis's law must rise with age. Any other is written as the chance of dying in a year."""
    if (c := _short(row["c"])) > 1:
        return {"makeham": {name: _short(row[name]) for name in "abc" if row.get(name)}}
    return f"1 - exp(-({_force(row, 'age', f' * ({c} - 1) / log({c})' if c != 1 else '')}))"


def _only(leaf: Callable[[Row], Any]) -> Callable[[list[Row]], Any]:
    return lambda rows: leaf(rows[0])


def _choice(
    rows: list[Row], by: Sequence[str], leaf: Callable[[list[Row]], Any], age: str = "age"
) -> Any:
    """A choice by each name in turn, down to the value for the rows that are left."""
    if not by:
        return leaf(rows)
    groups: dict[Any, list[Row]] = {}
    for row in rows:
        groups.setdefault(row[by[0]], []).append(row)
    values = {key: _choice(own, by[1:], leaf, age) for key, own in groups.items()}
    if by[0] == "policy_year":
        values = {int(key) if str(key).isdecimal() else key: item for key, item in values.items()}
    return {"by": age if by[0] == "age" else by[0], "values": values}
