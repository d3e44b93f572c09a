"""Benefits on any move, in any state or at maturity. See Dickson, Hardy and Waters (3rd ed.), chapter 8."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.counts import Window
from thiele.contract.flows import (
    AtMaturity,
    Flow,
    InState,
    OnMove,
    Throughout,
)
from thiele.contract.moves import (
    ANY,
    DEATH,
    MoveName,
    Timing,
)
from thiele.contract.named_moves import moves_named, require_moves
from thiele.contract.policy import Policy, require_known_ahead
from thiele.errors import bad_input, listed
from thiele.graph import nodes as g
from thiele.graph.data import Label, Rule
from thiele.graph.nodes import Node
from thiele.products.amounts import money
from thiele.products.checks import require_term
from thiele.products.phrases import Say, how_often
from thiele.products.riders.acceleration import accelerating
from thiele.products.riders.waiver import Periods
from thiele.spec.base import Names, Value, Words
from thiele.spec.frequency import CONTINUOUS, OwnOrContinuous

_POOL_NOT_LEVEL = Rule(
    "the pool is now {value} payments, which is not what it was at issue",
    "Make the pool rise as the amount does, and give the amount the same value in every state.",
)


class Benefit(Periods):
    """A sum on a transition, an income in some states, or a sum at maturity."""

    transition: Names | None = Field(None, description="Paid on these moves, as 'a -> b'.")
    states: Names | None = Field(None, description="Paid regularly while in these states.")
    at_maturity: Literal[True] | Names | None = Field(
        None, description="Paid at the end of the term in these states, or true for any."
    )
    amount: Value = Field(None, description="The amount of each payment.")
    annual: Value = Field(None, description="For an income: its amount a year.")
    frequency: OwnOrContinuous = Field(
        1, description="For an income: payments a year, or continuous."
    )
    timing: Timing | None = Field(
        None,
        description="When in the step it is paid. Left out, an income is at the start and a sum at the end.",
    )
    pool: Value = Field(
        None, description="For a monthly income: the most money that is paid in all."
    )
    accelerates: Words | None = Field(
        None, description="The benefit, such as that on death, that is lowered by what this pays."
    )

    def check(self) -> None:
        super().check()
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
        if self.has_window and not (is_income and self.frequency in (12, CONTINUOUS)):
            message = "only a monthly or continuous income has a waiting or benefit period."
            raise bad_input(self.place(), message, "Write states, and frequency: 12.")
        for name in (
            ("lifetime_months", "pool", "accelerates") if self.frequency == CONTINUOUS else ()
        ):
            if getattr(self, name) is not None:
                message = "this counts payments, and a continuous income has none."
                raise bad_input(self.place(name), message, "Write frequency: 12.")
        if self.accelerates is not None and not (self.transition or self.benefit_months):
            message = "only a sum on a transition, or an income with benefit_months, accelerates."
            raise bad_input(self.place("accelerates"), message, "Make it one of those.")

    @property
    def has_window(self) -> bool:
        return super().has_window or self.pool is not None

    def _window(self, name: str, contract: Contract) -> Window | None:
        """A pool is so many payments, of which the last may be a part."""
        if (window := self.window(name)) is None or self.pool is None:
            return window
        paid_in = [state for state, own in contract.states.items() if own.has_any(self.states)]

        def payments(policy: Policy) -> Node:
            course = policy.course

            def in_pool(state: str) -> Node:
                own = course.scope(state)
                return g.ratio(own.not_negative(self.pool), self.instalment(own))

            first = g.first(course.on_entry(course.scope(paid_in[0]).state, in_pool(paid_in[0])))
            require_known_ahead(first, self.place("pool"), "a pool")
            here = in_pool(policy.state) if policy.standing.plain in paid_in else first
            level = g.check(here, abs(here - first) <= 1e-9 * first, _POOL_NOT_LEVEL)
            level = (
                first if policy.is_in_any_state else g.named(level, Label("", self.place("pool")))
            )
            return g.minimum(level, window.lifetime(policy)) if window.lifetime else level

        return replace(window, lifetime=payments)

    @property
    def moves(self) -> tuple[MoveName, ...]:
        return moves_named(self.transition or (), self.place("transition"))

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
            moves = [_move_in_words(move) for move in self.moves]
            return f"On {listed(moves, last='or')}: {say(self.amount)}"
        states = self._states
        if self.at_maturity:
            return f"At maturity{f' if {listed(states)}' if states else ''}: {say(self.amount)}"
        amount = (
            f"Each: {say(self.amount)}" if self.annual is None else f"A year: {say(self.annual)}"
        )
        pool = "" if self.pool is None else f". The most in all: {say(self.pool)}"
        often = how_often(say, self.frequency)
        return f"Paid {often} while {listed(states, last='or')}{self.periods(say)}. {amount}{pool}"

    def instalment(self, policy: Policy) -> Node:
        """Each payment; or, for a continuous income, its yearly rate."""
        if self.annual is None:
            return policy.money(self.amount)
        times = 1 if self.frequency == CONTINUOUS else policy.frequency(self.frequency)
        return policy.money(self.annual) / times

    def flow(self, name: str, contract: Contract) -> Flow:
        contract.require_free(name, self.place())
        if self.transition:
            require_moves(self.moves, contract, place := self.place("transition"))
            timing = contract.moves.claim_timing if DEATH in self.moves else "end"
            event = OnMove(self.moves, self.timing or timing)
            return Flow(name, "benefit", event, money(self.amount), place)

        paid_in = tuple(self._states) or None
        contract.require_states(
            self._states, self.place("states" if self.states else "at_maturity")
        )
        if self.at_maturity:
            require_term(contract.moves.term, self.place("at_maturity"))
            return Flow(name, "benefit", AtMaturity(paid_in), money(self.amount), self.place())

        window = self._window(name, contract)
        if (frequency := self.frequency) == "continuous":
            place = self.place("frequency")
            return Flow(
                name,
                "benefit",
                Throughout(paid_in, window),
                self.instalment,
                place,
                is_payment=True,
            )

        def is_payday(policy: Policy) -> Node:
            on_date = (
                policy.clock.ends_period if self.timing == "end" else policy.clock.starts_period
            )
            return on_date(
                policy.frequency(frequency), f"the benefit '{name}'", self.place("frequency")
            )

        payday = InState(is_payday, paid_in, "end" if self.timing == "end" else "start", window)
        return Flow(name, "benefit", payday, self.instalment, self.place(), is_payment=True)


def _move_in_words(move: MoveName) -> str:
    start, end = ("", move) if isinstance(move, str) else move
    return (end if start in ("", ANY) else f"{start} to {end}").replace("_", " ")


def with_benefits(benefits: Mapping[str, Benefit], contract: Contract) -> Contract:
    for name, benefit in benefits.items():
        contract = contract.adding([benefit.flow(name, contract)])
    for name, benefit in benefits.items():
        if (lowered := benefit.accelerates) is not None:
            place = benefit.place("accelerates")
            contract = accelerating(contract, name, lowered, place)
    return contract
