"""The one kind of contract that every product lowers to.

A policy is in one of some *states* until it leaves by an *exit*. A *flow* is an amount paid on an
*event*: at issue, on being in a state on a date, on a move, or at maturity. An *account* rolls forward
from step to step. Everything else in Thiele is written against this, and knows no product kind.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from thiele.clock import Clock
from thiele.errors import NOWHERE, Place
from thiele.graph import nodes as g
from thiele.graph.data import Rule, Unit
from thiele.graph.nodes import Node
from thiele.spec.basis import Move

Timing = Literal["start", "middle", "end", "immediate"]
Kind = Literal["premium", "income", "benefit", "expense", "ceded", "recovered"]
INCOME: tuple[Kind, ...] = ("premium", "income", "recovered")
REINSURANCE: tuple[Kind, ...] = ("ceded", "recovered")

IN_FORCE, DEAD, LAPSED = "in_force", "dead", "lapsed"


def signed(kind: Kind, amount: Node) -> Node:
    return amount if kind in INCOME else -amount


class Outcome(Protocol):
    """How a step turns out on the projection basis, for a policy in some state at its start."""

    def surplus(self, state: str) -> Node:
        """The profit before tax from the guaranteed flows alone."""

    def reserve_increase(self, state: str) -> Node:
        """The expected closing reserve, less the opening one with interest."""

    def asset_share_for(self, event: OnMove | AtMaturity) -> Node:
        """What the cohort's fund could pay on a death or a maturity, leaving as much for each who stays."""


class Policy(Protocol):
    """One policy in one state and step, as a product's amounts see it."""

    @property
    def clock(self) -> Clock: ...

    @property
    def state(self) -> str: ...

    @property
    def at_entry(self) -> Policy:
        """The same policy in the first state."""

    @property
    def outcome(self) -> Outcome:
        """Only a flow that is not guaranteed may use this."""

    def life(self, index: int) -> Policy:
        """The first (0) or second (1) of two lives, at its own age and in its own state."""

    def __getitem__(self, name: str) -> Node:
        """Anything that a formula can name, such as `premium` or `opening_account`."""

    def value(self, raw: Any) -> Node:
        """A field of a spec, in any form of the value grammar."""

    def checked(self, raw: Any, holds: Callable[[Node], Node], rule: Rule) -> Node:
        """The same, for a value that must satisfy a rule."""

    def money(self, raw: Any) -> Node:
        """The same, for an amount. It can be negative only if it varies by step."""

    def not_negative(self, raw: Any) -> Node:
        """The same, for an amount that can never be negative."""

    def rate(self, raw: Any) -> Node:
        """The same, for a yearly rate of interest."""

    def share(self, raw: Any, most: float = 1) -> Node:
        """The same, for a share from 0 to `most`."""

    def fraction(self, raw: Any) -> Node:
        """The same, for a share below 100%, where a 1 is surely a slip for 1%."""

    def fixed(self, raw: Any, read: Callable[[Any], Node] | None = None) -> Node:
        """One of those, or else `money`, for a value that must not change with time."""

    def steps(self, raw: Any) -> Node:
        """The same, for a number of years that is fixed at issue. The result is in steps."""

    def death_rate(self, mortality: Any, span: float) -> Node:
        """The chance of dying within `span` years of the step's start, by any mortality."""

    def named(self, name: str, value: Node, unit: Unit = "money") -> Node:
        """A step of a calculation, under the name that explanations and workbooks show."""

    def carried(self, name: str, initial: Node | float = 0) -> Node:
        """What a name stood for one step earlier, and `initial` at issue."""


Amount = Callable[[Policy], Node]


def always(_: Policy) -> Node:
    return g.ONE


def nothing(_: Policy) -> Node:
    return g.ZERO


@dataclass(frozen=True)
class AtIssue:
    """In the time-0 row."""


@dataclass(frozen=True)
class InState:
    """At the start or end of each step in which it is `due`, to a policy then in one of `states`."""

    due: Amount = always
    states: tuple[str, ...] | None = None
    """None stands for all."""
    timing: Literal["start", "end"] = "start"


@dataclass(frozen=True)
class OnMove:
    moves: tuple[Move, ...]
    timing: Timing = "end"


@dataclass(frozen=True)
class AtMaturity:
    """At the end of the term, after that step's lapses."""

    states: tuple[str, ...] | None = None


@dataclass(frozen=True)
class AtStepEnd:
    """To every policy that was in force at the step's start, whatever has become of it."""


Event = AtIssue | InState | OnMove | AtMaturity | AtStepEnd


@dataclass(frozen=True)
class Flow:
    name: str
    kind: Kind
    event: Event
    amount: Amount
    place: Place = NOWHERE
    is_guaranteed: bool = True
    """If not, as with a dividend or reinsurance, no reserve or premium basis allows for it."""
    is_ceded: bool = True
    """If not, as with the payoff of the insurer's own hedge, a quota share has no part in it."""


@dataclass(frozen=True)
class Premiums:
    """The instalments that the names `premium`, `annual_premium` and `premiums_paid` refer to."""

    yearly: Amount
    """The yearly rate, or the single premium."""
    frequency: int
    payable: Amount
    """Whether the step is within the premium term."""
    states: tuple[str, ...] | None = None
    place: Place = NOWHERE


@dataclass(frozen=True)
class Opening:
    """Marks a name of the ledger as another's balance brought forward. Its own amount is that at issue."""

    of: str
    now: Amount | None = None
    """The balance of business in force at the projection's start, unless it is rolled up from issue."""


@dataclass(frozen=True)
class Contract:
    flows: tuple[Flow, ...]
    premiums: Premiums | None
    term: Any = None
    """A value in years, or None for life."""
    states: tuple[str, ...] = (IN_FORCE,)
    """Those in which the policy is in force. It starts in the first."""
    exits: tuple[str, ...] = (DEAD, LAPSED)
    deaths: tuple[str, ...] = (DEAD,)
    """The exits that are deaths. Whoever reaches the basis's `max_age` takes the first."""
    lapse: str = LAPSED
    """The exit that the basis's lapses lead to."""
    moves_by: Literal["mortality", "transitions"] = "mortality"
    """The part of the basis that moves a policy between states."""
    claim_timing: Timing = "end"
    """When a death claim is settled, and so when its expenses are."""
    payments: tuple[InState, ...] = ()
    """The dates on which `payment` expenses fall."""
    values: Mapping[str, Amount] = field(default_factory=dict)
    """Further names for formulas and results, such as `cash_value`."""
    ledger: Mapping[str, Amount] = field(default_factory=dict)
    """Names that have one value for the policy, whatever its state and whatever basis values it:
    its `account` at the step's end, and the workings of that."""
    openings: Mapping[str, Opening] = field(default_factory=dict)
    charges: Mapping[str, Amount] = field(default_factory=dict)
    """What an account is charged towards `interest`, `mortality` and `expense`. Where the account is
    the reserve, these stand in for a reserving basis in the analysis of surplus."""
    lapses_when: Amount = nothing
    """Whether every policy still in force lapses at the step's end."""
    phases: Mapping[str, str] = field(default_factory=dict)
    """States that only refine one that the user knows, such as the first month of being sick, with
    that state. It is what `state` means in their formulas, and what an expense's `states` name."""
    moves: Callable[[Any], Any] | None = None
    """Builds the `Moves` of a projection, where they are not simply those of its basis."""
    claims: tuple[Move, ...] | None = None
    """The moves that are death claims, unless they are just those to one of `deaths`."""

    @property
    def death_moves(self) -> tuple[Move, ...]:
        return self.claims or tuple((state, dead) for state in self.states for dead in self.deaths)

    @property
    def lapse_moves(self) -> tuple[Move, ...]:
        return tuple((state, self.lapse) for state in self.states)

    def known_as(self, state: str) -> str:
        return self.phases.get(state, state)
