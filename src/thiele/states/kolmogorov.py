"""Kolmogorov's forward equations across one step. See Dickson, Hardy and Waters (3rd ed.), 8.4."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from thiele.contract.policy import Policy
from thiele.graph import nodes as g
from thiele.graph.nodes import Node

P = TypeVar("P", bound=Hashable)


def solved(
    policy: Policy,
    places: Sequence[P],
    forces: Iterable[tuple[tuple[P, P], Node]],
    name: Callable[[P, P], str],
    counters: Iterable[tuple[tuple[P, P], Node]] = (),
) -> Callable[[P, P], Node]:
    """The chance of each of `places` at the step's end, from each at its start.

    `forces` are for a step. One that leads elsewhere is a way out that is not followed. A counter is
    one more place, which is fed from a state at some rate and takes nothing from it.
    """
    index, out = {place: i for i, place in enumerate(places)}, dict[P, list[tuple[P, Node]]]()
    for (start, end), force in forces:
        out.setdefault(start, []).append((end, force))
    rates: dict[tuple[int, int], Node] = {}
    for start, i in index.items():
        for end, force in out.get(start, ()):
            if end in index:
                rates[i, index[end]] = rates.get((i, index[end]), g.ZERO) + force
        if start in out:
            rates[i, i] = -g.total(force for _, force in out[start])
    rates |= {(index[start], index[counter]): rate for (start, counter), rate in counters}
    place = policy.course.basis.place("transitions")
    entry = g.evolve(
        len(places), rates, lambda i, j: policy.label(name(places[i], places[j]), "rate", place)
    )
    return lambda start, end: entry(index[start], index[end])
