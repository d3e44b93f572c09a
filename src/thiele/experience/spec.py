"""The study file: the records, the window, and what to find out about each decrement."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from thiele.errors import Place, bad_input, shown
from thiele.readers.bands import Band, band
from thiele.spec.base import (
    Data,
    Day,
    Names,
    Number,
    Rate,
    Spec,
    Words,
    tree_of,
    validated,
)
from thiele.spec.basis import Basis, Move, parse_move
from thiele.spec.documents import Documents
from thiele.spec.settings import with_setting
from thiele.values.located import located, place_of

LAWS = ("gompertz", "makeham")


def _short_for(field: str) -> Callable[[Any], Any]:
    """Lets one field's value stand for the whole mapping."""
    return lambda raw: located({field: raw}, place_of(raw)) if isinstance(raw, str | list) else raw


class Fit(Spec):
    """How to turn the experience into an assumption."""

    model: Literal["gompertz", "makeham", "multiple", "crude"] = Field(
        description="A law, a multiple of the expected basis, or the crude rates."
    )
    by: Names = Field(default_factory=list, description="Fit apart for each value of these.")
    by_amount: bool = Field(False, description="Weight a multiple or crude rates by amount.")

    def check(self) -> None:
        if self.by_amount and self.model in LAWS:
            fix = "Remove by_amount, or fit a multiple."
            raise bad_input(self.place("by_amount"), "a law is fitted to lives, not amounts.", fix)


class Survival(Spec):
    """Kaplan-Meier and Nelson-Aalen curves."""

    time: Literal["age", "duration"] = Field(description="The scale of the curves.")
    by: Names = Field(default_factory=list, description="A curve for each value of these columns.")
    start: Number = Field(0, description="The age or duration at which survival is 1.")


class Analysis(Spec):
    """What to find out about one decrement."""

    by: Annotated[
        list[Names] | None, BeforeValidator(lambda raw: [raw] if isinstance(raw, str) else raw)
    ] = Field(None, description="The tables of rates: for each, a name or a list of names.")
    survival: Annotated[Survival | None, BeforeValidator(_short_for("time"))] = Field(
        None, description="Survival curves, by age or duration."
    )
    fit: Annotated[Fit | None, BeforeValidator(_short_for("model"))] = Field(
        None, description="The assumption to write into basis.yaml."
    )


class Exits(Analysis):
    """What to find out about deaths, or about lapses."""

    causes: Names | None = Field(None, description="The causes of exit that count as this.")
    exposure: Literal["central", "initial"] | None = Field(
        None, description="The exposure behind the rates: central for deaths, initial for lapses."
    )


class Expected(Basis):
    """A basis, which here needs no interest."""

    interest: Rate = Field(None, description="Not used, but copied into basis.yaml.")


@dataclass(frozen=True)
class Decrement:
    name: str
    kind: Literal["mortality", "lapse", "transition"]
    causes: tuple[str, ...]
    analysis: Analysis
    is_initial: bool = False
    move: Move | None = None


class Experience(Spec):
    """Everything that an experience study needs."""

    name: Words | None = Field(None, description="A title for the report.")
    records: Data = Field(description="The policy records: a file, a frame or a list of rows.")
    start: Day | None = Field(None, description="The first day of the study.")
    end: Day | None = Field(None, description="The last day of the study.")
    whole_policy_years: bool = Field(
        False, description="Leave out the policy years that the start or the end cuts through."
    )
    mortality: Annotated[Exits | None, BeforeValidator(_short_for("causes"))] = Field(
        None, description="The study of deaths."
    )
    lapse: Annotated[Exits | None, BeforeValidator(_short_for("causes"))] = Field(
        None, description="The study of lapses."
    )
    transitions: dict[str, Analysis] = Field(
        default_factory=dict, description="The study of each move between states, as 'a -> b'."
    )
    other_causes: Names = Field(
        default_factory=list, description="The causes of exit, and states, that are not studied."
    )
    in_force: Names = Field(
        default_factory=list, description="What the cause may say of a record that has not ended."
    )
    amount: Words | None = Field(None, description="The column by which to weight rates too.")
    bands: dict[str, list[Words]] = Field(
        default_factory=dict, description="By name, the bands to group it in: [20-39, 40+]."
    )
    expected: Expected | None = Field(
        None, description="The basis to compare with, or the path of its file."
    )
    confidence: Number = Field(0.95, description="The level of the intervals.")
    skip_bad_rows: bool = Field(False, description="List bad rows and go on without them.")
    paper: Literal["a4", "letter"] = Field("a4", description="The size of the PDF's pages.")

    def check(self) -> None:
        if self.start and self.end and self.end < self.start:
            raise bad_input(self.place("end"), "the study ends before it starts.", "Mend a date.")
        if not 0.5 <= self.confidence < 1:
            message = f"{shown(self.confidence)} is not a level from 50% to below 100%."
            raise bad_input(self.place("confidence"), message, "Write one such as 95%.")
        for name in self.bands:
            self.bands_of(name)
        exits = [cause for d in self.decrements if not d.move for cause in d.causes]
        words = [word.casefold() for word in (*exits, *self.other_causes, *self.in_force)]
        if twice := [word for word in words if words.count(word) > 1]:
            message = f"the cause {shown(twice[0])} is given two meanings."
            raise bad_input(self.place(), message, "List it once.")
        names = [decrement.name for decrement in self.decrements]
        for decrement in self.decrements:
            if names.count(decrement.name) > 1:
                message = f"{shown(decrement.name)} is written twice."
                raise bad_input(self.place("transitions"), message, "Keep one of them.")
            if fit := decrement.analysis.fit:
                self._check_fit(decrement, fit)

    def _check_fit(self, decrement: Decrement, fit: Fit) -> None:
        if fit.by_amount and not self.amount:
            fix = "Add amount: with the name of a column."
            raise bad_input(fit.place("by_amount"), "the study has no amounts.", fix)
        if fit.model in LAWS and decrement.kind == "lapse":
            message = f"{fit.model} is a law of age, and is not fitted to lapses."
            raise bad_input(fit.place("model"), message, "Use crude or multiple.")

    def bands_of(self, name: str) -> list[tuple[Band, str]]:
        """A name's bands in rising order, each with its text."""
        found, place = [], self.place("bands", name)
        for text in self.bands[name]:
            if (limits := band(text)) is None or limits.high < limits.low:
                raise bad_input(place, f"{shown(text)} is not a band.", "Write 3, 4-9 or 10+.")
            found.append((limits.of(name), text))
        if not found:
            raise bad_input(place, "there are no bands.", "Write some, such as [0-39, 40+].")
        found.sort()
        for (below, first), (above, second) in pairwise(found):
            if above.low <= below.high:
                raise bad_input(place, f"{first} and {second} overlap.", "Move an edge.")
        return found

    @property
    def names_no_decrement(self) -> bool:
        return not (self.mortality or self.lapse or self.transitions)

    @property
    def decrements(self) -> list[Decrement]:
        """Deaths and lapses, if the study names none."""
        default = Exits() if self.names_no_decrement else None
        found = []
        if deaths := self.mortality or default:
            causes, is_initial = tuple(deaths.causes or ["death"]), deaths.exposure == "initial"
            found.append(Decrement("mortality", "mortality", causes, deaths, is_initial))
        if lapses := self.lapse or default:
            causes, is_initial = tuple(lapses.causes or ["lapse"]), lapses.exposure != "central"
            found.append(Decrement("lapse", "lapse", causes, lapses, is_initial))
        for text, analysis in self.transitions.items():
            move = parse_move(text, self.place("transitions", text))
            found.append(Decrement(" -> ".join(move), "transition", move[1:], analysis, move=move))
        return found


def read_study(source: Any, settings: Iterable[str], documents: Documents) -> Experience:
    """A file that is not YAML is taken for the records of a study with nothing else said."""
    if isinstance(source, str | Path) and Path(source).suffix.lower() in (".yaml", ".yml", ".json"):
        raw = documents.read(source, "study")
    elif isinstance(source, dict):
        raw = documents.expand(tree_of(source), "study")
    elif isinstance(source, str | Path) or hasattr(source, "__arrow_c_stream__"):
        raw = tree_of({"records": source})
    else:
        fix = "Give the path of a study file, a dictionary of its fields, or the records."
        raise bad_input(Place(), f"cannot study a {type(source).__name__}.", fix)
    if "records" not in raw and "product" in raw:
        fix = "Give a study file, which has records:."
        raise bad_input(place_of(raw), "this is a run, not an experience study.", fix)
    raw = _filled(raw, documents)
    for setting in settings:
        raw = _filled(with_setting(raw, setting, documents), documents)
    return validated(Experience, raw)


def _filled(raw: Any, documents: Documents) -> Any:
    """With the expected basis read, and short forms written out so that a setting can add to them."""
    fields = dict(raw)
    if "expected" in fields:
        fields["expected"] = documents.expand(fields["expected"], "part")
    for name, main in (("records", "file"), ("mortality", "causes"), ("lapse", "causes")):
        if fields.get(name) is not None and not isinstance(fields[name], dict):
            fields[name] = located({main: fields[name]}, place_of(fields[name]))
    return located(fields, place_of(raw))
