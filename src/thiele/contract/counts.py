"""The months that a policy counts: of a spell in some states, of a break in one, and of payments.

One count in a state is kept on the graph's inner axis, and has no limit. Any other splits the state
into phases, one for each month.
"""

from __future__ import annotations

from dataclasses import dataclass

from thiele.contract.policy import Amount, Policy
from thiele.errors import Place
from thiele.graph import nodes as g
from thiele.graph.nodes import Node


@dataclass(frozen=True)
class Spell:
    """The whole months of an unbroken stay in some states. A break of up to `off` months only pauses it."""

    states: tuple[str, ...]
    off: int = 0


@dataclass(frozen=True)
class Break:
    """The whole months since a policy left a spell that it could still resume."""

    spell: Spell


@dataclass(frozen=True)
class Window:
    """The part of each spell, and of a lifetime, for which an income is paid. Each amount is in months."""

    place: Place
    wait: Amount | None = None
    most: Amount | None = None
    off: int = 0
    lifetime: Amount | None = None
    """Over all spells. Where it is not whole, the last payment is a part of one."""
    name: str = ""
    """That of the benefit."""
    is_riders: bool = False
    """A rider's off period links its own spells only, since not every policy has it."""

    @property
    def counts_spells(self) -> bool:
        return self.wait is not None or self.most is not None

    def opens(self, policy: Policy) -> Node:
        return self.wait(policy) if self.wait else g.ZERO

    def closes(self, policy: Policy) -> Node:
        """The length of spell from which nothing more changes."""
        return self.opens(policy) + (self.most(policy) if self.most else g.ZERO)

    def is_open(self, policy: Policy, spell: Spell) -> Node:
        """Whether the spell is past its wait, and within its benefit period."""
        if not self.counts_spells:
            return g.ONE
        months = policy.course.count(spell, policy.state)
        is_past_wait = months >= self.opens(policy) if self.wait else g.ONE
        return is_past_wait & (months < self.closes(policy) if self.most else g.ONE)

    def share(self, policy: Policy, spell: Spell) -> Node:
        """How much of a payment is made on a monthly date, from 0 to 1."""
        if self.lifetime is None:
            return self.is_open(policy, spell)
        left = self.lifetime(policy) - policy.course.count(Paid(self, spell), policy.state)
        return g.weigh(self.is_open(policy, spell), g.minimum(g.maximum(left, 0), 1))


@dataclass(frozen=True)
class Paid:
    """The earlier monthly dates, over all spells, on which a window was open."""

    window: Window
    spell: Spell


Count = Spell | Break | Paid


def can_pause(count: Count) -> bool:
    """Whether a policy can keep the count through a step in which it does not rise."""
    return type(count) is not Spell or count.off > 0


def suffix(count: Count, months: int, *, is_last: bool) -> str:
    """What follows a state's name, as in `sick_month_2`. The last also stands for all that are longer."""
    match count:
        case Spell():
            return f"_month_{months + 1}{'_on' * is_last}"
        case Break():
            return f"_off_{months + 1}"
        case Paid():
            return f"_paid_{months}"
