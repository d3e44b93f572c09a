"""Decides which nodes of the graph get a cell of their own, and what each is called."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from thiele.graph import nodes as g
from thiele.graph.data import Cells, Label
from thiele.graph.inner_axis import Axes, axes_of
from thiele.graph.nodes import RECURRENCES, Node, Op
from thiele.graph.order import reads, walk
from thiele.report import figures

_LONGEST = 16
"""The most operations and references in one formula."""
_LONGEST_REPEATED = 5
_BLOCK_THRIFT = 2
"""How many times longer a formula may be, if a part's own cells would be a whole block."""
_MOST_CHOICES = 30
"""The entries of one CHOOSE. Excel takes 254, but LibreOffice only so many."""
_WIDEST_TABLE = 1000
_WITHOUT_CELLS = frozenset({Op.CONSTANT, Op.COLUMN, Op.STEP, Op.INDEX, Op.FIND})
_PLAIN_NUMBERS = ("0", "1", "12")


def is_input(node: Node) -> bool:
    """A number that the user wrote, other than a 0, 1 or 12 that is part of a formula's form."""
    if node.op is not Op.NAMED or not node.data.is_input or node.args[0].op is not Op.CONSTANT:
        return False
    if not node.data.name:  # a default, which nobody wrote
        return False
    return not (node.data.context and node.data.text in _PLAIN_NUMBERS)


def is_pasted(node: Node) -> bool:
    """An entry of a matrix that was solved from intensities. No spreadsheet formula gives it."""
    return node.op is Op.ENTRY


def inner(node: Node) -> Node:
    """The node under any labels and checks, which a spreadsheet has no use for."""
    while (node.op is Op.NAMED and not is_input(node)) or (
        node.op is Op.CHECK and not _always_fails(node)
    ):
        node = node.args[0]
    return node


def _always_fails(check: Node) -> bool:
    return check.args[1].is_constant(0)


def operands(node: Node) -> list[Node]:
    """What a node's formula reads. A total reads its term, or else the term's weight and value."""
    if node.op is Op.TOTAL:
        term = node.args[0]
        return [inner(arg) for arg in (term.args if term.op is Op.WEIGH else [term])]
    if is_input(node) or is_pasted(node) or node.op is Op.INDEX:
        return []
    return [inner(arg) for arg in reads(node)]


@dataclass
class Layout:
    """`headline` nodes come first and under the names given; then the workings, as they are needed."""

    headline: Mapping[str, Node]
    inputs: list[Node] = field(default_factory=list)
    columns: list[Node] = field(default_factory=list)
    """Model point columns."""
    cells: dict[Node, str] = field(default_factory=dict)
    """Every other node that has a cell and is not open, with its heading."""
    blocks: dict[Node, str] = field(default_factory=dict)
    """The open nodes that have a cell for each position, with their headings."""
    axes: Axes = field(default_factory=dict)
    margins: dict[Node, int] = field(default_factory=dict)
    """How far past the positions that matter an open node is read, by a shift in the same step."""
    labels: dict[Node, Label] = field(default_factory=dict)
    serves: dict[Node, str] = field(default_factory=dict)
    """Every node in a formula, with the heading of the figure that it is part of."""
    frozen: set[Node] = field(default_factory=set)
    """The inputs, columns and tables that pasted values were worked out from."""

    def __post_init__(self) -> None:
        roots = [inner(node) for node in self.headline.values()]
        everything = walk(self.headline.values())
        # The projection's name for a value is clearer than that of its field.
        for node in everything:
            if node.op is Op.NAMED and node.data.name and not node.data.is_input:
                known = self.labels.get(inner(node))
                if known is None or (str(known.place) and not str(node.data.place)):
                    self.labels[inner(node)] = node.data
        entries = [node for node in everything if is_pasted(node)]
        behind = walk(entries, lambda node: node.op is Op.INDEX)
        self.frozen = {n for n in behind if is_input(n) or n.op in (Op.COLUMN, Op.TAKE)}
        self.axes = axes_of(everything)

        nodes = _in_order(roots)
        self.inputs = [
            node for node in everything if is_input(node) and (node in self.frozen or node in nodes)
        ]
        self.columns = [node for node in everything if node.op is Op.COLUMN]
        self._name(nodes, self._with_short_formulas(nodes, {*roots, *self._set_apart(nodes)}))
        self._find_margins(nodes)

    @property
    def indexes(self) -> list[Node]:
        return [node for node in self.axes if node.op is Op.INDEX]

    def _is_costly(self, node: Node) -> bool:
        """Whether cells of its own would be one for each step and each position."""
        return node.varies and node in self.axes

    def _set_apart(self, nodes: Iterable[Node]) -> Iterator[Node]:
        """The nodes that get cells however short their formulas are."""
        for node in nodes:
            if is_pasted(node) or node.op in (Op.SUM, Op.TOTAL):
                yield node
            if node in self.labels and not self._is_costly(node):
                yield node
            if node.op in (*RECURRENCES, Op.SUM, Op.FIRST, Op.TOTAL):
                yield from operands(node)
            elif self._is_costly(node):
                yield from (part for part in operands(node) if not self._is_costly(part))

    def _with_short_formulas(self, nodes: dict[Node, None], own: set[Node]) -> set[Node]:
        """`own`, and the nodes whose cells keep formulas short and free of repeats."""
        uses = Counter(arg for node in nodes for arg in operands(node))
        own = {node for node in own if _can_have_cell(node)} | {
            n for n in nodes if n.op is Op.COLUMN and n.data.labels
        }
        size: dict[Node, int] = {}
        for node in nodes:
            thrift = _BLOCK_THRIFT if self._is_costly(node) else 1
            parts = [] if node.op in RECURRENCES else operands(node)
            if node.op is Op.CHOOSE and is_listed(node):
                parts = parts[:1]
            while 1 + sum(size[part] for part in parts) > _LONGEST * thrift:
                largest = max(parts, key=lambda part: size[part] * _can_have_cell(part))
                if size[largest] <= 2 or not _can_have_cell(largest):
                    break
                own.add(largest)
                size[largest] = 1
            size[node] = 1 + sum(size[part] for part in parts)
            if _can_have_cell(node) and uses[node] > 1 and size[node] > _LONGEST_REPEATED * thrift:
                own.add(node)
            if node in own:
                size[node] = 1
        return own

    def _find_margins(self, nodes: dict[Node, None]) -> None:
        for node in reversed(nodes):
            if node in self.axes:
                margin = self.margins.get(node, 0) + (node.data if node.op is Op.SHIFT else 0)
                for part in operands(node)[: -1 if node.op in RECURRENCES else None]:
                    self.margins[part] = max(self.margins.get(part, 0), margin)

    def _name(self, nodes: dict[Node, None], own: set[Node]) -> None:
        given = {inner(node): name for name, node in reversed(list(self.headline.items()))}
        serves = self.serves
        for node in reversed(nodes):
            if node in given or node in self.labels:
                serves[node] = given.get(node) or heading_of(self.labels[node])
            for part in operands(node):
                serves.setdefault(part, serves.get(node, "the projection"))
        seen: Counter[str] = Counter()
        for node in nodes:
            if node in own:
                name = (
                    serves[node]
                    if node in given or node in self.labels
                    else f"Part of: {serves[node]}"
                )
                seen[name] += 1
                headings = self.blocks if node in self.axes else self.cells
                headings[node] = name if seen[name] == 1 else f"{name} [{seen[name]}]"


def heading_of(label: Label) -> str:
    name = figures.heading(label.name.replace(".", " ").replace("->", "to"))
    name = {"T": "Time, t", "Npv": "NPV"}.get(name, name)
    return f"{name} ({label.context})" if label.context and not label.is_input else name


def is_listed(choice: Node) -> bool:
    """Whether a choice among numbers is long enough to be read from a list, and not spelt out."""
    entries = operands(choice)[1:]
    return len(entries) > 5 and all(is_input(entry) or entry.op is Op.CONSTANT for entry in entries)


def split_long_choices(roots: Iterable[Node]) -> None:
    """Makes each long choice among formulas a choice among shorter ones, which get their own cells.

    The nodes are changed in place, so they must be the workbook's own copies.
    """
    for node in walk(roots):
        while node.op is Op.CHOOSE and len(node.args) > 1 + _MOST_CHOICES and not is_listed(node):
            position, *entries = node.args
            group = g.floor(position / _MOST_CHOICES)
            within = position - _MOST_CHOICES * group
            starts = range(0, len(entries), _MOST_CHOICES)
            node.args = (group, *(g.choose(within, entries[i : i + _MOST_CHOICES]) for i in starts))


def key_across(cells: Cells) -> int | None:
    """Which of a table's keys runs across the sheet: the last, or a shorter if that is too long."""
    shape = cells.values.shape
    if len(shape) < 2:
        return None
    if shape[-1] <= _WIDEST_TABLE:
        return len(shape) - 1
    return shape.index(max((size for size in shape if size <= _WIDEST_TABLE), default=min(shape)))


def _can_have_cell(node: Node) -> bool:
    return not is_input(node) and node.op not in _WITHOUT_CELLS


def _in_order(roots: list[Node]) -> dict[Node, None]:
    """The nodes that a spreadsheet needs, each after those that it reads in the same step."""
    order: dict[Node, None] = {}
    waiting = list(reversed(roots))
    while waiting:
        node = waiting[-1]
        parts = operands(node)
        same_step = parts[:-1] if node.op in RECURRENCES else parts
        if needed := [part for part in same_step if part not in order]:
            waiting += reversed(needed)
            continue
        waiting.pop()
        if node not in order:
            order[node] = None
            waiting[:0] = parts[len(same_step) :]
    return order
