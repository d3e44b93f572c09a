"""Amounts that the fields of a spec stand for."""

from __future__ import annotations

from typing import Any

from thiele.contract.policy import Amount, Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node


def money(raw: Any) -> Amount:
    return lambda policy: policy.money(raw)


def unchecked(raw: Any) -> Amount:
    return lambda policy: policy.value(raw)


def by_name(name: str) -> Amount:
    return lambda policy: policy[name]


def escalated(policy: Policy, amount: Node, rate: Any, start: Node = g.ZERO) -> Node:
    """An amount that rises on each anniversary of the step `start`, at the rate of the year then starting."""
    if rate is None:
        return amount
    clock, growth = policy.clock, 1 + policy.rate(rate)
    if growth.varies:
        is_due = (clock.step > start) & g.equal(g.mod(clock.step - start, clock.per_year), 0)
        index: Node = g.previous(lambda: index, 1) * g.where(is_due, growth, 1)
    else:
        index = growth ** g.floor(g.maximum(clock.step - start, 0) / clock.per_year)
    return amount * policy.named("index", index, "rate")
