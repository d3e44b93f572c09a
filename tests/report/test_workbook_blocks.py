"""Figures that go by an inner axis, as blocks of formulas that LibreOffice recalculates."""

import math

import openpyxl
import pytest
from spreadsheets import edited, errors_in, recalculated, total_npv
from support import run

from thiele.graph import nodes as g
from thiele.graph.data import Label
from thiele.graph.inner_axis import front, index, shift, total_over
from thiele.outputs.measures import NPV
from thiele.report.workbook import sheets

STEPS = 6


def given(name, value):
    return g.named(value, Label(name, text=str(value), is_input=True))


def queue_forward():
    """One arrives in each step, a share of those waiting stay on, and each costs its position."""
    wait = index("the wait", given("size", 20), given("first", 1), growth=1)
    stay = given("stay", 0.5)
    waiting = g.where(wait > 0, shift(g.previous(lambda: waiting * stay, 0), -1), 1)
    return g.sum_over_steps(total_over(g.weigh(waiting, wait), wait))


def queue_backward():
    """The same queue, valued on arrival. A named figure is read one position past the last."""
    wait = index("the wait", given("size", 20), given("first", 1), growth=1)
    later = g.following(lambda: value)
    long = g.total(later * shift(given("stay", 0.5), 1) / 16 for _ in range(16))
    value = wait + shift(long, 1)
    return g.sum_over_steps(front(value))


def queue_cost(stay):
    return sum(d * stay**d for step in range(STEPS) for d in range(step + 1))


def steps_ahead():
    """In each step, a discounted payment for each step left. Past those, it is undefined."""
    ahead = index("the steps ahead", STEPS, STEPS, growth=-1)
    left = STEPS - g.STEP - ahead
    payment = g.log(left) * given("stay", 0.5) ** ahead
    return g.sum_over_steps(total_over(g.weigh(left > 0, payment), ahead))


def with_a_gap():
    """The term is undefined at position 0, which has a weight only if `least` is lowered."""
    count = index("a count", 4)
    terms = total_over(g.weigh(count >= given("least", 1), g.sqrt(count - 1)), count)
    return terms + total_over(given("each", 2), count)


def switched_off():
    """The term is undefined at position 0, but a weight that is not open hides it."""
    count = index("a count", 4)
    hidden = g.weigh(count + 1, g.weigh(given("weight", 0), g.sqrt(count - 1)))
    return total_over(hidden, count) + 1


def pasted():
    count = index("a count", size := given("size", 4))
    entry = g.evolve(2, {(0, 0): -count, (0, 1): count}, lambda i, j: Label("p"))
    return g.first(total_over(g.weigh(count < size, entry(0, 0)), count))


CASES = [
    (queue_forward, {"stay": 0.8}, queue_cost(0.8)),
    (queue_forward, {"size": 30}, queue_cost(0.5)),
    (queue_forward, {"first": 2}, "#N/A"),
    (queue_backward, {"stay": 0.8}, queue_cost(0.8)),
    (
        steps_ahead,
        {"stay": 0.9},
        sum(math.log(n - j) * 0.9**j for n in range(1, STEPS + 1) for j in range(n)),
    ),
    (with_a_gap, {"least": 3}, math.sqrt(2) + 8),
    (with_a_gap, {"least": 0}, "#N/A"),
    (switched_off, {}, 1),
    (pasted, {"size": 2}, 1 + math.exp(-1)),
    (pasted, {"size": 5}, "#N/A"),
]


@pytest.fixture
def workbook_of(monkeypatch, tmp_path):
    """Writes a workbook whose NPV is a graph built by hand."""
    prepared, result = sheets._prepared, run({"term": STEPS}, backend="numpy")

    def write(build, name, changes):
        npv = {NPV.label: build()}
        monkeypatch.setattr(sheets, "_prepared", lambda steps, whole: prepared(steps, whole | npv))
        return edited(result, tmp_path, name, changes)

    return write


def test_blocks_follow_a_changed_input_or_give_an_error(workbook_of, tmp_path):
    files = [workbook_of(build, f"case{i}", edit) for i, (build, edit, _) in enumerate(CASES)]
    for (build, edit, npv), book in zip(CASES, recalculated(files, tmp_path), strict=True):
        expected = npv if npv == "#N/A" else pytest.approx(npv, rel=1e-9)
        assert total_npv(book) == expected, (build, edit)
        assert npv == "#N/A" or not errors_in(book)


def test_a_block_holds_only_the_positions_that_matter(workbook_of):
    sheet = openpyxl.load_workbook(workbook_of(queue_forward, "queue", {}))["MP 1 blocks"]
    rows = [row for row in sheet.iter_rows(min_row=4, values_only=True) if row[1] in range(STEPS)]
    assert rows
    assert all(len([cell for cell in row[2:] if cell]) == row[1] + 1 for row in rows)
