"""Working a node out for a step that is a fixed number of steps away."""

from __future__ import annotations

from thiele.graph import nodes as g
from thiele.graph.nodes import Node, Op
from thiele.graph.order import walk
from thiele.graph.substitution import rebuilt


class Shift:
    """Gives each node as it is `steps` later, or earlier if that is negative, recurrences included.

    The cost does not grow with `steps`, as that of a chain of `following` or `previous` does.
    A step before the first reads as the first. The last step moves too, so what is carried
    backward must have come to nothing that many steps before it.
    """

    def __init__(self, steps: int, note: str = "") -> None:
        self._steps, self._note = steps, note
        self._moved = {g.STEP: g.maximum(g.STEP + steps, 0)}

    def __call__(self, root: Node) -> Node:
        moved = self._moved
        for node in walk([root], lambda n: n in moved or not n.varies, targets=False):
            moved[node] = self._copy(node)
        return moved.get(root, root)

    def _copy(self, node: Node) -> Node:
        def target() -> Node:
            return self(node.target)

        if node.op is Op.NEXT:
            return g.following(target)
        if node.op is not Op.PREVIOUS:
            return rebuilt(node, self._moved, self._note) if node.args else node
        if self._steps > 0:
            return g.previous(target, g.sum_over_steps(g.equal(g.STEP, self._steps) & node))
        return g.where(g.STEP + self._steps > 0, g.previous(target, 0), node.args[0])
