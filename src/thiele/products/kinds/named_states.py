"""Any contract on states that the user names. See Dickson, Hardy and Waters (3rd ed.), chapter 8."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from typing import Literal

from pydantic import Field

from thiele.clock import Frequency
from thiele.contract.contract import (
    LAPSED,
    AtMaturity,
    Contract,
    Flow,
    InState,
    OnMove,
    Policy,
    Timing,
)
from thiele.errors import bad_input, listed, shown, suggest
from thiele.graph.nodes import Node
from thiele.products.checks import require_among, require_distinct, require_term
from thiele.products.health import (
    CONTINUOUS,
    WAIVER,
    Periods,
    StatePremium,
    Waiver,
    checked_moves,
    spells_of,
    throughout,
)
from thiele.products.phrases import HOW_OFTEN, Say
from thiele.products.product import Product, money, premium_flow
from thiele.products.riders.acceleration import Acceleration, accelerated
from thiele.spec.base import Names, Value, Words
from thiele.spec.basis import Move, parse_move


class Benefit(Periods):
    """A sum on a transition, an income in some states, or a sum at maturity."""

    transition: Names | None = Field(None, description="Paid on these moves, as 'a -> b'.")
    states: Names | None = Field(None, description="Paid regularly while in these states.")
    at_maturity: Literal[True] | Names | None = Field(
        None, description="Paid at the end of the term in these states, or true for any."
    )
    amount: Value = Field(None, description="The amount of each payment.")
    annual: Value = Field(None, description="For an income: its amount a year.")
    frequency: Frequency | Literal["continuous"] = Field(
        1, description="For an income: payments a year, or continuous."
    )
    timing: Timing | None = Field(
        None,
        description="When in the step it is paid. Left out, an income is at the start and a sum at the end.",
    )
    accelerates: Words | None = Field(
        None, description="The benefit, such as that on death, that is lowered by what this pays."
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
        if self.frequency == CONTINUOUS and (self.annual is None or self.timing):
            fix = "Write annual, with no timing."
            raise bad_input(self.place("frequency"), "a continuous income has no dates.", fix)
        if self.months and not (is_income and self.frequency == 12):
            message = "only a monthly income has a waiting or benefit period."
            raise bad_input(self.place(), message, "Write states, and frequency: 12.")
        if self.accelerates is not None and not (self.transition or self.benefit_months):
            message = "only a sum on a transition, or an income with benefit_months, accelerates."
            raise bad_input(self.place("accelerates"), message, "Make it one of those.")

    @property
    def moves(self) -> tuple[Move, ...]:
        place = self.place("transition")
        return tuple(dict.fromkeys(parse_move(text, place) for text in self.transition or ()))

    @property
    def _states(self) -> list[str]:
        """Those in which an income, or a sum at maturity, is paid. None listed means any."""
        return self.at_maturity if isinstance(self.at_maturity, list) else self.states or []

    def in_words(self, say: Say) -> str:
        if self.accelerates is None:
            return self._payment_in_words(say)
        lowered = self.accelerates.replace("_", " ")
        return f"{self._payment_in_words(say)}. What is paid comes off the benefit '{lowered}'"

    def _payment_in_words(self, say: Say) -> str:
        if self.transition:
            return (
                f"On {listed(self.transition, last='or').replace('->', 'to')}: {say(self.amount)}"
            )
        states = self._states
        if self.at_maturity:
            return f"At maturity{f' if {listed(states)}' if states else ''}: {say(self.amount)}"
        amount = (
            f"Each: {say(self.amount)}" if self.annual is None else f"A year: {say(self.annual)}"
        )
        often = "continuously" if self.frequency == "continuous" else HOW_OFTEN[self.frequency]
        return f"Paid {often} while {listed(states, last='or')}{self.periods}. {amount}"

    def instalment(self, policy: Policy) -> Node:
        """Each payment; or, for a continuous income, its yearly rate."""
        if self.annual is None:
            return policy.money(self.amount)
        return policy.money(self.annual) / (1 if self.frequency == "continuous" else self.frequency)

    def acceleration(self) -> Acceleration:
        states = [end for _, end in self.moves] or self.states or []
        return Acceleration(
            tuple(states),
            self.moves,
            self.timing == "immediate",
            self.waiting_months,
            self.benefit_months or 0,
            self.instalment,
            self.place("accelerates"),
        )

    def lower(self, name: str, states: tuple[str, ...], exits: tuple[str, ...]) -> Flow:
        if self.transition:
            place, moves = self.place("transition"), self.moves
            require_among([start for start, _ in moves], states, place)
            require_among([end for _, end in moves], (*states, *exits), place)
            return Flow(
                name, "benefit", OnMove(moves, self.timing or "end"), money(self.amount), place
            )

        paid_in = tuple(dict.fromkeys(self._states)) or None
        require_among(self._states, states, self.place("states" if self.states else "at_maturity"))
        if self.at_maturity:
            return Flow(name, "benefit", AtMaturity(paid_in), money(self.amount), self.place())

        if (frequency := self.frequency) == "continuous":
            event = throughout(paid_in or states)
            return Flow(name, "benefit", event, self.instalment, self.place("frequency"))

        def is_payday(policy: Policy) -> Node:
            on_date = (
                policy.clock.ends_period if self.timing == "end" else policy.clock.starts_period
            )
            return on_date(frequency, f"the benefit '{name}'", self.place("frequency"))

        payday = InState(is_payday, paid_in, "end" if self.timing == "end" else "start")
        return Flow(name, "benefit", payday, self.instalment, self.place())


class MultiState(Product):
    """Premiums and benefits depend on the state of the life, such as healthy or ill."""

    kind: Literal["multi_state"] = "multi_state"
    states: list[Words] = Field(
        description="The states in force. Policies start in the first.", min_length=1, max_length=40
    )
    exits: list[Words] = Field(
        default_factory=lambda: ["dead"],
        description="The states in which the policy has ended.",
        max_length=40,
    )
    deaths: list[Words] | None = Field(
        None, description="The exits that are deaths. Left out, those named dead, death or died."
    )
    premium: StatePremium | None = Field(
        None, description="What the policyholder pays, and in which states."
    )
    benefits: dict[str, Benefit] = Field(description="The benefits, by name.")
    waiver_of_premium: Waiver | None = Field(
        None, description="The states in which the insurer pays the premium."
    )

    def check(self) -> None:
        super().check()
        require_distinct([*self.states, *self._exits], self.place("states"))
        require_among(self.deaths or (), self.exits, self.place("deaths"))
        for name, benefit in self.benefits.items():
            if benefit.at_maturity:
                require_term(self.term, benefit.place("at_maturity"))
            if name == "premium" or (name == WAIVER and self.waiver_of_premium):
                raise bad_input(benefit.place(), f"a benefit cannot be named {name}.", "Rename it.")
            if benefit.accelerates is not None:
                self._check_accelerated(benefit, benefit.accelerates)

    def _check_accelerated(self, rider: Benefit, name: str) -> None:
        place, others = rider.place("accelerates"), self.benefits
        if name not in others:
            raise bad_input(place, f"{shown(name)} is not a benefit.", suggest(name, others))
        ends = {end for _, end in others[name].moves}
        if not ends or not ends <= set(self.exits) - {LAPSED} or others[name].accelerates:
            message = f"{shown(name)} is not a sum paid on death."
            raise bad_input(place, message, "Name the death benefit.")
        if (rider.timing == "immediate") != (others[name].timing == "immediate"):
            message = f"only one of this benefit and {shown(name)} has the timing immediate."
            raise bad_input(place, message, "Give it to neither; or, for a single sum, to both.")
        if any(end in self._exits for _, end in rider.moves):
            message = "this benefit ends the policy, so there is nothing left to lower."
            raise bad_input(place, message, "Remove accelerates.")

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
        premium = self.premium.flow(states) if self.premium else premium_flow()
        periods: dict[str, Benefit | Waiver] = dict(self.benefits)
        if waiver := self.waiver_of_premium:
            benefits.append(waiver.lower(self.premium, states))
            periods[WAIVER] = waiver
        plain = Contract(
            (premium, *benefits),
            self.premium.lower(states) if self.premium else None,
            self.term,
            states,
            exits,
            deaths,
            moves_by="transitions",
            claim_timing=on_death[0].timing if on_death else "end",
        )
        spells = spells_of([(p.states or [], p) for p in periods.values()], (*states, *exits))
        riders = [
            (b.accelerates, b.acceleration()) for b in self.benefits.values() if b.accelerates
        ]

        def refined(flow: Flow) -> Flow:
            window = periods.get(flow.name, Periods())
            event = spells.event(flow.event, window.waiting_months, window.benefit_months)
            own = [rider for name, rider in riders if name == flow.name]
            return accelerated(replace(flow, event=event), own, spells)

        flows = {flow.name: refined(flow) for flow in plain.flows}
        paydays = [flows[name].event for name in self.benefits]
        return replace(
            spells.refine(plain),
            flows=tuple(flows.values()),
            payments=tuple(event for event in paydays if isinstance(event, InState)),
            moves=partial(checked_moves, plain, spells, [rider for _, rider in riders]),
        )

    def terms(self, say: Say) -> list[tuple[str, str]]:
        premium = [("Premium", self.premium.in_words(say))] if self.premium else []
        benefits = [
            (name.replace("_", " ").capitalize(), b.in_words(say))
            for name, b in self.benefits.items()
        ]
        if self.waiver_of_premium:
            benefits.append(("Waiver of premium", self.waiver_of_premium.in_words()))
        return [("Term", self.lasts(say)), ("States", listed(self.states)), *premium, *benefits]
