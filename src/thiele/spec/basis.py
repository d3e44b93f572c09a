"""The basis: what is assumed about lives, interest and expenses."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from thiele.errors import Place, bad_input, shown
from thiele.spec.base import Mortality, Rate, Spec, Value, Words

Occasion = Literal[
    "issue",
    "premium",
    "renewal_premium",
    "year",
    "month",
    "payment",
    "death",
    "surrender",
    "maturity",
]
Move = tuple[str, str]


def parse_move(text: str, place: Place) -> Move:
    start, arrow, end = (part.strip() for part in text.replace("\u2192", "->").partition("->"))
    if not (start and arrow and end) or "->" in end or start == end:
        fix = "Write two different states with an arrow between them: healthy -> ill."
        raise bad_input(place, f"{shown(text)} is not a transition.", fix)
    return start, end


class Expense(Spec):
    """An amount that the insurer spends on each occasion of some kind."""

    when: Occasion = Field(description="The occasion on which it is spent.")
    amount: Value = Field(description="The amount on each occasion.")
    states: list[Words] | None = Field(None, description="Only in these states.", min_length=1)


class Transition(Spec):
    """How fast lives move from one state to another."""

    intensity: Value = Field(None, description="The force of transition, a year.")
    probability: Value = Field(None, description="The chance of the move in a year.")

    def check(self) -> None:
        self.one_of("intensity", "probability", example="{intensity: 0.02} or {probability: 2%}")


class Basis(Spec):
    """A set of assumptions."""

    name: Words | None = Field(None, description="A name for reports.")
    mortality: Mortality = Field(None, description="The yearly death rate, or a table.")
    lapse: Value = Field(None, description="A yearly rate of lapse, spread over the year.")
    anniversary_lapse: Value = Field(None, description="The share that lapses at each year's end.")
    transitions: dict[str, Transition] = Field(
        default_factory=dict, description="The moves between states, as 'a -> b'."
    )
    interest: Rate = Field(description="The yearly effective rate earned, or {spot: ...}.")
    expenses: dict[str, Expense] = Field(default_factory=dict, description="Expenses, by name.")
    care_cost: Value = Field(None, description="The monthly cost of a resident's care.")
    max_age: int = Field(130, description="Whoever reaches this age dies.", ge=1, le=200)

    def check(self) -> None:
        seen: set[Move] = set()
        for text in self.transitions:
            place = self.place("transitions", text)
            if (move := parse_move(text, place)) in seen:
                raise bad_input(place, f"{shown(text)} is written twice.", "Keep one of them.")
            seen.add(move)

    @property
    def moves(self) -> dict[Move, Transition]:
        return {parse_move(text, self.place()): rate for text, rate in self.transitions.items()}
