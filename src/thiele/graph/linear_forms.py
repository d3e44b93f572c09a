"""Writing a node as a constant part and a slope for each of some unknowns, where it is linear in them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from thiele.graph.nodes import ZERO, Node, Op, named, node_of

Form = Mapping[Node | None, Node]
"""The slope in each unknown. Under None is the value where they are all 0."""


def form_of(node: Node, forms: Mapping[Node, Form], name: Callable[[Node], str]) -> Form | None:
    """From the `forms` of those of its arguments that read an unknown. None if it is not linear.

    `name` gives an unknown's name, for labels. A check that reads an unknown is left out.
    """
    moving = {i for i, arg in enumerate(node.args) if arg in forms}
    match node.op:
        case Op.NAMED:
            return {
                x: _labelled(part, node, None if x is None else name(x))
                for x, part in forms[node.args[0]].items()
            }
        case Op.CHECK if 1 in moving:
            return forms.get(node.args[0], {None: node.args[0]})
        case Op.ADD | Op.SUBTRACT:
            return _through(node, (0, 1), forms)
        case Op.MULTIPLY | Op.WEIGH if len(moving) == 1:
            return _through(node, moving, forms)
        case Op.DIVIDE | Op.CHECK if moving == {0}:
            return _through(node, moving, forms)
        case Op.WHERE | Op.CHOOSE if 0 not in moving:
            return _through(node, range(1, len(node.args)), forms)
    return None


def _through(node: Node, linear_in: Iterable[int], forms: Mapping[Node, Form]) -> Form:
    """The node's own operation on each part of some of its arguments."""
    owns = {i: forms.get(node.args[i], {None: node.args[i]}) for i in linear_in}

    def part(unknown: Node | None) -> Node:
        args = [owns[i].get(unknown, ZERO) if i in owns else x for i, x in enumerate(node.args)]
        return node_of(node.op, tuple(args), node.data)

    unknowns = dict.fromkeys(x for own in owns.values() for x, y in own.items() if y is not ZERO)
    return {unknown: part(unknown) for unknown in unknowns}


def _labelled(part: Node, whole: Node, unknown: str | None) -> Node:
    """The name itself says which part it is, since a context is shown only to tell like names apart."""
    label, note = whole.data, f"for 1 of {unknown}" if unknown else "with no balances"
    name, unit = label.name and f"{label.name} {note}", "number" if unknown else label.unit
    return part if part is ZERO else named(part, replace(label, name=name, unit=unit))
