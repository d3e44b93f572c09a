"""Sorts rows into the pieces that a kernel works through: by group, and then longest first."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from thiele.engine.groups import Groups, are_small_whole_numbers, group_rows
from thiele.engine.program import Program, Rows, UndefinedLength, extent
from thiele.graph.data import Floats, Integers
from thiele.graph.dependence import Columns
from thiele.graph.nodes import Node

_PIECE = 4096

Evaluate = Callable[[Rows, Sequence[Node]], list[Floats]]
"""Gives the values of step-free nodes."""


@dataclass(frozen=True)
class Layout:
    cells: Rows
    """The keys of each group."""
    lengths: Integers
    """The steps of each group's longest row."""
    shifts: Integers
    order: Integers
    sorted_lengths: Integers
    firsts: Integers
    """Where each piece starts in the order."""
    piece_groups: Integers

    @property
    def steps(self) -> int:
        return int(self.lengths.max())

    @property
    def stops(self) -> Integers:
        return np.append(self.firsts[1:], len(self.order))

    @property
    def piece_lengths(self) -> Integers:
        return self.sorted_lengths[self.firsts]

    @property
    def row_lengths(self) -> Integers:
        lengths = np.empty_like(self.sorted_lengths)
        lengths[self.order] = self.sorted_lengths
        return lengths

    def in_pieces_of(self, most: int) -> Layout:
        firsts, piece = _cut(self.firsts, self.stops - self.firsts, most)
        return replace(self, firsts=firsts, piece_groups=self.piece_groups[piece])


def layout_of(
    program: Program,
    rows: Rows,
    keys: Columns,
    length_columns: Columns,
    evaluate: Evaluate,
) -> Layout:
    groups = group_rows([rows.columns[key] for key in sorted(keys)], rows.count)
    cells, of_row = rows.take(groups.example, keys), groups.of_row
    sizes = np.bincount(of_row, minlength=len(groups))
    group_firsts = np.cumsum(sizes) - sizes
    if length_columns <= keys:
        lengths, shifts = _extent(program, rows, groups, evaluate)
        order, sorted_lengths = _order(of_row, len(groups)), np.repeat(lengths, sizes)
    else:
        own = _lengths(program, rows, length_columns, evaluate)
        shifts = _extent(program, rows, groups, evaluate)[1]
        order = _order(own.max() - own, int(own.max()))
        order = order[_order(of_row[order], len(groups))]
        sorted_lengths = own[order]
        lengths = sorted_lengths[group_firsts]
    return Layout(cells, lengths, shifts, order, sorted_lengths, *_cut(group_firsts, sizes, _PIECE))


def _cut(firsts: Integers, sizes: Integers, most: int) -> tuple[Integers, Integers]:
    """Cuts runs of rows into pieces, and gives where each starts and which run it is of."""
    parts = -(-sizes // most)
    run = np.repeat(np.arange(len(sizes)), parts)
    nth = np.arange(len(run)) - (np.cumsum(parts) - parts)[run]
    return firsts[run] + nth * most, run


def _extent(
    program: Program, rows: Rows, groups: Groups, evaluate: Evaluate
) -> tuple[Integers, Integers]:
    """The length and shift of a row of each group."""
    try:
        return extent(evaluate(rows.take(groups.example), program.roots[:2]), len(groups))
    except UndefinedLength as error:
        raise UndefinedLength(int(groups.example[error.row])) from None


def _lengths(program: Program, rows: Rows, columns: Columns, evaluate: Evaluate) -> Integers:
    """Each row's, worked out once for rows that agree if that takes no sorting."""
    values = [rows.columns[column] for column in sorted(columns)]
    if all(map(are_small_whole_numbers, values)):
        alike = group_rows(values, rows.count)
        return _extent(program, rows, alike, evaluate)[0][alike.of_row]
    return extent(evaluate(rows, program.roots[:2]), rows.count)[0]


def _order(codes: Integers, bound: int) -> Integers:
    """A stable sort of whole numbers below a bound, which NumPy does by radix if they are small."""
    small = codes.astype(np.uint8 if bound <= 1 << 8 else np.uint16) if bound <= 1 << 16 else codes
    return np.argsort(small, kind="stable").astype(np.int64, copy=False)
