"""Chooses, by their cost on the rows in hand, what is shared among rows and what each works out alone.

Rows that agree in the *key* columns form a group, and what depends only on those is done once for it.
That pays where groups are large. Where nearly every row is unlike the rest, it is quicker to have few
keys, and do the work on full vectors. The figures here are rough: only their ratios matter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from thiele.engine.groups import group_rows
from thiele.engine.program import Program, Rows
from thiele.graph.data import Column, Integers
from thiele.graph.dependence import Columns, columns_of, downstream, dynamic
from thiele.graph.integrand import Integrand
from thiele.graph.late_start import start_of
from thiele.graph.nodes import COMPARISONS, Node, Op

LANES = 8
"""Rows in a vector, as a rule. The processor has no say in it, and so none in the order of a sum."""
_INSTRUCTIONS = {
    Op.DIVIDE: 4,
    Op.SQRT: 8,
    Op.OFFSET: 6,
    Op.TAKE: 30,
    Op.EXP: 50,
    Op.LOG: 80,
    Op.FIND: 150,
    Op.POWER: 150,
    Op.NORMAL: 110,
}
COSTLY = frozenset({Op.EVOLVE, Op.ENTRY, *_INSTRUCTIONS} - {Op.DIVIDE, Op.SQRT})
_INSTRUCTION_NS, _PLAIN_NUMPY_NS, _COSTLY_NUMPY_NS = 0.15, 2, 10
_FOR_A_TOTAL = 8
_COMPILING_NS = 3e6
"""A saving of less than this is not worth a larger kernel, which takes longer to compile."""
_NOT_FACTORED = 0.3
"""The share of the work on amounts that is expected to be left for each row, where rates are shared."""
_MOST_PRODUCTS = 1500
"""A matrix that takes more multiplications to square would take too long to compile."""
_SAMPLE = 2048
TABLE_BUDGET = 1 << 24
"""Numbers held while one table is worked out."""


def instructions(node: Node) -> int:
    """About how many it takes to evaluate a node on a vector."""
    if node.op is Op.EVOLVE:
        pattern = node.data.pattern if isinstance(node.data, Integrand) else node.data
        return int(1000 + 80 * pattern.products)
    return 2 * len(node.args) if node.op is Op.CHOOSE else _INSTRUCTIONS.get(node.op, 1)


@dataclass(frozen=True)
class _Work:
    """What some nodes take for one row in one step."""

    instructions: float = 0
    numpy_ns: float = 0
    numbers: int = 0
    """How many the interpreter holds."""
    compiling_ns: float = 0

    @classmethod
    def of(cls, node: Node) -> _Work:
        if node.op is Op.EVOLVE:
            size = node.data.size
            compiling = 10 * _COMPILING_NS if node.data.products <= _MOST_PRODUCTS else np.inf
            return cls(instructions(node) / LANES, 3000 + 20 * size**3, size**2, compiling)
        return cls(
            instructions(node), _COSTLY_NUMPY_NS if node.op in COSTLY else _PLAIN_NUMPY_NS, 1
        )

    def __add__(self, other: _Work) -> _Work:
        return _Work(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


class Costs:
    """What a program's work depends on."""

    def __init__(self, program: Program) -> None:
        nodes, start = program.nodes, start_of(program.nodes)
        columns, moving = columns_of(nodes), dynamic(nodes)
        self.length_columns = columns[program.length]
        self.required = columns[program.shift] | columns[program.shift if start is None else start]
        """Rows cannot share a vector unless they agree in these."""
        self.useful = self.length_columns.union(c for c in program.columns if c.labels)
        """Worth grouping by if they take few values: they feed a rate or a date."""
        self._fixed: dict[Columns, _Work] = {}
        self._all = Counter({frozenset(program.columns): _FOR_A_TOTAL * len(program.step_totals)})
        self._matrices = Counter[Columns]()
        self._inner: dict[Node, Counter[tuple[Columns, bool]]] = {}
        """For each index, the work at one position, by its columns and whether it is on matrices."""
        self.index_columns = frozenset[Column]().union(*map(columns.__getitem__, program.indexes))
        self.useful |= self.index_columns
        inner = downstream(nodes, program.axes.__contains__) if program.axes else set()
        for node in (node for node in nodes if node.varies or node in inner):
            own = columns[node]
            if node in inner:
                self._count_inner(program, node, own, node in moving)
                continue
            if node in moving:
                self._all[own | self.length_columns] += instructions(node)
                continue
            (self._matrices if node.op is Op.EVOLVE else self._all)[own] += instructions(node)
            self._fixed[own] = self._fixed.get(own, _Work()) + _Work.of(node)
            if _feeds_rate_or_date(node):
                self.useful |= own
            if self._fixed[own].compiling_ns == np.inf:
                self.required |= own
        self.matrix_columns = frozenset(self._matrices)
        """The columns that each `evolve` depends on."""
        self._overhead = _FOR_A_TOTAL * (2 + len(program.step_totals))

    def _count_inner(self, program: Program, node: Node, own: Columns, is_moving: bool) -> None:
        """What reads an inner axis is never in a table."""
        if is_moving:
            own |= self.length_columns
        elif _feeds_rate_or_date(node):
            self.useful |= own
        index = node.args[1] if node.op is Op.TOTAL else program.axes.get(node)
        if index is not None and node.varies:
            work = self._inner.setdefault(index, Counter())
            work[own, node.op is Op.EVOLVE] += instructions(node)
        elif node.varies:
            self._all[own] += instructions(node)

    def keys(
        self, rows: Rows, steps: float, changing: Columns, positions: Mapping[Node, float]
    ) -> Columns:
        """The most keys that cost little more than the best. Columns of fewer values are tried first.

        A row has so many `steps`, and in each so many `positions` of each index, on average.
        """
        options = [
            (self._nanoseconds(keys, groups, rows.count, positions) * steps, keys)
            for keys, groups in self._groupings(rows, changing)
        ]
        best = min(cost for cost, _ in options)
        return next(keys for cost, keys in reversed(options) if cost <= best + _COMPILING_NS)

    def _groupings(self, rows: Rows, changing: Columns) -> Iterator[tuple[Columns, float]]:
        """Ever larger sets of keys, each with the groups that a sample of the rows suggests."""
        sample = rows.take(sample_of(rows.count), self.required | self.useful)
        codes = {c: group_rows([values], sample.count) for c, values in sample.columns.items()}
        keys = self.required
        groups = group_rows([sample.columns[c] for c in sorted(keys)], sample.count)
        yield keys, _distinct(groups.of_row, rows.count)
        for column in sorted(self.useful - keys - changing, key=lambda c: (len(codes[c]), c)):
            pairs = groups.of_row * len(codes[column]) + codes[column].of_row
            keys, groups = keys | {column}, group_rows([pairs.astype(float)], sample.count)
            yield keys, _distinct(groups.of_row, rows.count)

    def _nanoseconds(
        self, keys: Columns, groups: float, count: int, positions: Mapping[Node, float]
    ) -> float:
        """For one step of every row."""
        vectors, amounts = max(count / LANES + groups / 2, groups), self.required | self.useful
        work = groups * self._overhead
        plain, matrices = self._all.copy(), self._matrices.copy()
        for index, inner in self._inner.items():
            for (columns, is_matrix), size in inner.items():
                (matrices if is_matrix else plain)[columns] += round(size * positions[index])
        for columns, size in plain.items():
            if columns <= keys:
                work += groups * size
            else:
                work += vectors * size * (_NOT_FACTORED if columns & amounts <= keys else 1)
        for columns, size in matrices.items():
            work += size * (groups / LANES if columns <= keys else vectors)
        return work * _INSTRUCTION_NS

    def tables(self, groups: Rows, steps: int, group_steps: int) -> dict[Columns, int]:
        """The sets of keys whose rates are best worked out ahead, each with the numbers that that holds.

        `groups` has a row of each group, and the kernel would go through `group_steps` steps for them.
        """
        found, keys = {}, frozenset(groups.columns)
        for columns in (columns for columns in self._fixed if columns <= keys):
            work = sum((w for within, w in self._fixed.items() if within <= columns), _Work())
            size = steps * _count_of(groups, columns)
            in_kernel = group_steps * work.instructions * _INSTRUCTION_NS
            is_quicker = size * work.numpy_ns <= in_kernel + _COMPILING_NS + work.compiling_ns
            if is_quicker and (size * work.numbers <= TABLE_BUDGET or work.compiling_ns == np.inf):
                found[columns] = size * work.numbers
        return found


@lru_cache(maxsize=8)
def sample_of(count: int) -> Integers:
    """Some rows, spread by the golden ratio so that they follow no pattern in the file."""
    if count <= _SAMPLE:
        return np.arange(count)
    rows = np.sort((np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * count).astype(np.int64))
    return rows[np.diff(rows, prepend=-1) > 0]


def _count_of(rows: Rows, columns: frozenset[Column]) -> int:
    if rows.count == 1 or not columns:
        return 1
    return len(group_rows([rows.columns[column] for column in sorted(columns)], rows.count))


def _distinct(groups: Integers, count: int) -> float:
    """The groups among `count` rows, from those of a sample, by the estimator of Chao (1984)."""
    sizes = np.bincount(groups)
    once, twice = (int(np.count_nonzero(sizes == size)) for size in (1, 2))
    unseen = once * (once - 1) / (2 * (twice + 1))
    reached = -np.expm1(-once * (count / len(groups) - 1) / unseen) if unseen else 0
    return min(len(sizes) + unseen * float(reached), count)


def _feeds_rate_or_date(node: Node) -> bool:
    is_date = node.op in COMPARISONS and not any(
        arg.op in (Op.CONSTANT, Op.INPUT) for arg in node.args
    )
    return is_date or node.op in COSTLY
