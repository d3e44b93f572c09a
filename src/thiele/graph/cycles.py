"""The error for a definition that goes round in a circle through other steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from thiele.errors import InputError, bad_input
from thiele.graph.data import Label
from thiele.graph.nodes import Node, Op

_UNNAMED = Label("a value with no name")
_FIX = (
    "Each needs the next, and no value can need its own sum, or both its own past and its own "
    "future. Make one independent of the others, or make it a parameter and solve for it."
)

Link = tuple[Label, list[Op]]
"""A named value, and the operations by which it reads other steps of the next one."""


def circular(cycle: Sequence[Node]) -> InputError:
    """Each node of `cycle` reads the next, and the last reads the first."""
    links = _links(cycle)
    labels = [label for label, _ in links]
    text = str(labels[0])
    for (_, ops), label in zip(links, [*labels[1:], labels[0]], strict=True):
        when = ", ".join(_when(op, len(list(run))) for op, run in groupby(ops))
        text += f" -> {label} [{when}]" if when else f" -> {label}"
    place = next((label.place for label in labels if label.place.is_known), labels[0].place)
    return bad_input(place, f"circular definition: {text}.", _FIX)


def _links(cycle: Sequence[Node]) -> list[Link]:
    """They start from a formula that the user wrote, if there is one."""
    labels = {i: label for i, node in enumerate(cycle) if (label := _label(node))} or {0: _UNNAMED}
    start = min(labels, key=lambda i: (not labels[i].text, not labels[i].place.is_known))
    links: list[Link] = []
    for i in (*range(start, len(cycle)), *range(start)):
        if i in labels and not (links and _wraps(links[-1], labels[i])):
            links.append((labels[i], []))
        if cycle[i].op in (Op.PREVIOUS, Op.NEXT, Op.SUM, Op.FIRST):
            links[-1][1].append(cycle[i].op)
    while len(links) > 1 and _wraps(links[-1], links[0][0]):
        links.pop()
    return links


def _label(node: Node) -> Label | None:
    """A label with no name goes by its field, unless it only holds the place of the label inside it."""
    if node.op is not Op.NAMED:
        return None
    label: Label = node.data
    inner = node.args[0]
    while inner.op is Op.CHECK:
        inner = inner.args[0]
    if label.name or (inner.op is Op.NAMED and inner.data.place == label.place):
        return label if label.name else None
    return replace(label, name=label.place.field) if label.place.field else None


def _wraps(link: Link, label: Label) -> bool:
    """Whether a link and the label after it are one value under one name."""
    return not link[1] and str(link[0]) == str(label)


def _when(op: Op, count: int) -> str:
    if op in (Op.SUM, Op.FIRST):
        return "in all steps" if op is Op.SUM else "in the first step"
    steps = "a step" if count == 1 else f"{count} steps"
    return f"{steps} {'earlier' if op is Op.PREVIOUS else 'later'}"
