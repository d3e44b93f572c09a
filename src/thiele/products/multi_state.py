"""Any contract on states that the user names. See Dickson, Hardy and Waters (3rd ed.), chapter 8."""

from __future__ import annotations

import re
from typing import Literal

from pydantic import Field

from thiele.errors import bad_input, listed
from thiele.graph.nodes import Node
from thiele.products.product import (
    HOW_OFTEN,
    Frequency,
    Premium,
    Product,
    Say,
    money,
    premium_flow,
    require_among,
    require_distinct,
)
from thiele.projection.contract import (
    LAPSED,
    AtMaturity,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
    Timing,
)
from thiele.spec.base import Names, Spec, Value, Words
from thiele.spec.basis import parse_move


class Benefit(Spec):
    """A sum on a transition, an income in some states, or a sum at maturity."""

    transition: Names | None = Field(None, description="Paid on these moves, as 'a -> b'.")
    states: Names | None = Field(None, description="Paid regularly while in these states.")
    at_maturity: Literal[True] | Names | None = Field(
        None, description="Paid at the end of the term in these states, or true for any."
    )
    amount: Value = Field(None, description="The amount of each payment.")
    annual: Value = Field(None, description="For an income: its amount a year.")
    frequency: Frequency = Field(1, description="For an income: payments a year.")
    timing: Timing | None = Field(
        None, description="For an income start (the default) or end; for a transition, any."
    )

    def check(self) -> None:
        if self.at_maturity is not True or self.transition is not None:
            self.one_of("transition", "states", "at_maturity", example="transition: healthy -> ill")
        self.one_of("amount", "annual", example="amount: 50000")
        is_income = self.states is not None and self.at_maturity is None
        if not is_income and (self.annual is not None or self.frequency != 1):
            fix = "Write amount, with no frequency."
            raise bad_input(self.place(), "only an income in some states is paid regularly.", fix)
        allowed = ("start", "end") if is_income else ("end",) if self.at_maturity else None
        if self.timing and allowed and self.timing not in allowed:
            message = f"this benefit cannot be paid with the timing '{self.timing}'."
            raise bad_input(self.place("timing"), message, f"Use {' or '.join(allowed)}.")
        for name in ("transition", "states", "at_maturity"):
            if getattr(self, name) == []:
                raise bad_input(self.place(name), "the list is empty.", "Name at least one.")

    def in_words(self, say: Say) -> str:
        if self.transition:
            return (
                f"On {listed(self.transition, last='or').replace('->', 'to')}: {say(self.amount)}"
            )
        states = self.at_maturity if isinstance(self.at_maturity, list) else self.states
        if self.at_maturity:
            return f"At maturity{f' if {listed(states)}' if states else ''}: {say(self.amount)}"
        amount = (
            f"Each: {say(self.amount)}" if self.annual is None else f"A year: {say(self.annual)}"
        )
        return f"Paid {HOW_OFTEN[self.frequency]} while {listed(states or (), last='or')}. {amount}"

    def lower(self, name: str, states: tuple[str, ...], exits: tuple[str, ...]) -> Flow:
        if self.transition:
            place = self.place("transition")
            moves = tuple(dict.fromkeys(parse_move(text, place) for text in self.transition))
            require_among([start for start, _ in moves], states, place)
            require_among([end for _, end in moves], (*states, *exits), place)
            return Flow(
                name, "benefit", OnMove(moves, self.timing or "end"), money(self.amount), place
            )

        listed = self.at_maturity if isinstance(self.at_maturity, list) else self.states
        require_among(listed or (), states, self.place("states" if self.states else "at_maturity"))
        paid_in = tuple(dict.fromkeys(listed)) if listed else None
        if self.at_maturity:
            return Flow(name, "benefit", AtMaturity(paid_in), money(self.amount), self.place())

        def is_payday(policy: Policy) -> Node:
            on_date = (
                policy.clock.ends_period if self.timing == "end" else policy.clock.starts_period
            )
            return on_date(self.frequency, f"the benefit '{name}'", self.place("frequency"))

        def instalment(policy: Policy) -> Node:
            if self.annual is None:
                return policy.money(self.amount)
            return policy.money(self.annual) / self.frequency

        payday = InState(is_payday, paid_in, "end" if self.timing == "end" else "start")
        return Flow(name, "benefit", payday, instalment, self.place())


class MultiState(Product):
    """Premiums and benefits depend on the state of the life, such as healthy or ill."""

    kind: Literal["multi_state"] = "multi_state"
    states: list[Words] = Field(
        description="The states in force. Policies start in the first.", min_length=1, max_length=40
    )
    exits: list[Words] = Field(
        default_factory=lambda: ["dead"], description="The ways of leaving.", max_length=40
    )
    deaths: list[Words] | None = Field(
        None, description="The exits that are deaths. Left out, those named dead, death or died."
    )
    premium: Premium | None = Field(
        None, description="What the policyholder pays, and in which states."
    )
    benefits: dict[str, Benefit] = Field(description="The benefits, by name.")

    def check(self) -> None:
        super().check()
        require_distinct([*self.states, *self._exits], self.place("states"))
        require_among(self.deaths or (), self.exits, self.place("deaths"))
        for name, benefit in self.benefits.items():
            if benefit.at_maturity and self.term is None:
                message = "a policy with no term never matures."
                raise bad_input(benefit.place("at_maturity"), message, "Add term: to the product.")
            if name == "premium":
                raise bad_input(benefit.place(), "a benefit cannot be named premium.", "Rename it.")

    @property
    def _exits(self) -> tuple[str, ...]:
        return (*self.exits, *([] if LAPSED in self.exits else [LAPSED]))

    def lower(self) -> Contract:
        states, exits = tuple(self.states), self._exits
        named_so = [name for name in exits if re.search("dead|death|died", name.lower())]
        deaths = tuple(named_so if self.deaths is None else self.deaths)
        benefits = [benefit.lower(name, states, exits) for name, benefit in self.benefits.items()]
        events = [flow.event for flow in benefits]
        on_death = [
            e for e in events if isinstance(e, OnMove) and any(j in deaths for _, j in e.moves)
        ]
        return Contract(
            (premium_flow(), *benefits),
            self.premium.lower(states) if self.premium else None,
            self.term,
            states,
            exits,
            deaths,
            moves_by="transitions",
            claim_timing=on_death[0].timing if on_death else "end",
            payments=tuple(event for event in events if isinstance(event, InState)),
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        premium = [("Premium", self.premium.in_words(say))] if self.premium else []
        benefits = [
            (name.replace("_", " ").capitalize(), b.in_words(say))
            for name, b in self.benefits.items()
        ]
        return [("Term", self.lasts(say)), ("States", listed(self.states)), *premium, *benefits]
