"""Laws and multiples for each group of a decrement, and how well they fit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from thiele.engine.groups import group_rows
from thiele.errors import bad_input
from thiele.experience.breakdown import Key
from thiele.experience.crude_rates import claim_size, ratio
from thiele.experience.laws import NoMaximum, fit_law
from thiele.experience.spec import Fit
from thiele.experience.spells import Spells
from thiele.experience.tallies import Cells, Counter, key_columns
from thiele.graph.data import Floats, Integers
from thiele.report import figures

_LEAST_FITTED = 5
"""Neighbouring years are pooled until they expect so many events."""


def in_groups(codes: Sequence[Floats], rows: Integers) -> tuple[list[Floats], list[Integers]]:
    """The codes of each group among these rows, and its rows."""
    if not codes or not len(rows):
        return [own[:0] for own in codes], [] if codes else [rows]
    groups = group_rows([own[rows] for own in codes], len(rows))
    order = rows[np.argsort(groups.of_row, kind="stable")]
    ends = np.bincount(groups.of_row).cumsum()
    return [own[rows[groups.example]] for own in codes], np.split(order, ends[:-1])


def record_groups(keys: Sequence[Key], counter: Counter) -> tuple[list[Floats], list[Integers]]:
    return in_groups([np.asarray(key.of_records) for key in keys], np.flatnonzero(counter.exposed))


def _group_name(keys: Sequence[Key], codes: Sequence[Floats], position: int) -> str:
    columns = key_columns(keys, codes).items()
    return "".join(f", {name} {figures.key(x[position].as_py())}" for name, x in columns)


def _stacked(rows: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
    return {name: np.array([row[name] for row in rows], float) for name in rows[0]}


def _goodness(
    events: Floats, fitted: Floats, variance: Floats, parameters: int
) -> dict[str, float]:
    """Pearson's test. Each pool's variance is given, so that it serves amounts and binomials too."""
    from scipy.special import chdtrc

    pools, held = [], np.zeros(3)
    for year in np.column_stack([events, fitted, variance]):
        held = held + year
        if held[2] > 0 and held[1] ** 2 >= _LEAST_FITTED * held[2]:
            pools.append(held)
            held = np.zeros(3)
    freedom = len(pools) - parameters
    if freedom < 1:
        return dict.fromkeys(("chi_square", "degrees_of_freedom", "p_value"), np.nan)
    pools[-1] = pools[-1] + held
    statistic = sum((actual - mean) ** 2 / spread for actual, mean, spread in pools)
    p_value = chdtrc(freedom, statistic)
    return {"chi_square": statistic, "degrees_of_freedom": freedom, "p_value": p_value}


def fit_laws(fit: Fit, keys: Sequence[Key], spells: Spells, counter: Counter) -> Cells:
    clock, found = spells.ages(fit.place("model")), []
    codes, groups = record_groups(keys, counter)
    for position, rows in enumerate(groups):
        leaves, count = counter.leaving[rows], spells.records.count[rows]
        try:
            law = fit_law(*spells.on(clock, rows), leaves, count, fit.model == "makeham")
        except NoMaximum:
            whose = counter.decrement.name + _group_name(keys, codes, position)
            events = figures.counted(count[leaves].sum(), "event")
            message = f"{fit.model} has no best fit to the {events} of {whose}."
            fix = "Fit fewer groups, or a simpler model: gompertz, or a multiple."
            raise bad_input(fit.place("model"), message, fix) from None
        row = {"events": law.events.sum()}
        for name, value in law.parameters.items():
            row |= {name: value, f"{name}_se": law.errors[name]}
        row["log_likelihood"] = law.log_likelihood
        found.append(row | _goodness(law.events, law.fitted, law.fitted, len(law.parameters)))
    return Cells(codes, _stacked(found))


def fit_multiples(fit: Fit, keys: Sequence[Key], by_year: Cells, counter: Counter) -> Cells:
    """Actual over expected, which for a force is the maximum of the likelihood.

    `by_year` goes by the keys, and then by the single years on which the fit is tested.
    """
    prefix, sums, found = "amount_" * fit.by_amount, by_year.sums, []
    sizes = np.nan_to_num(claim_size(sums, prefix, "expected"))
    codes, groups = in_groups(by_year.codes[:-1], np.arange(len(by_year)))
    for position, rows in enumerate(groups):
        events, expected = sums[f"{prefix}events"][rows], sums[f"{prefix}expected"][rows]
        if not expected.sum() > 0:
            whose = counter.decrement.name + _group_name(keys, codes, position)
            message = f"the basis expects no events of {whose}, so no multiple of it fits."
            raise bad_input(fit.place("model"), message, "Fit fewer groups, or crude rates.")
        multiple = events.sum() / expected.sum()
        fitted = multiple * expected
        variance = sizes[rows] * fitted
        if counter.decrement.is_initial:
            rates = np.nan_to_num(ratio(fitted, sums[f"{prefix}initial_exposure"][rows]))
            variance *= np.maximum(1 - rates, 0)
        row = {"events": sums["events"][rows].sum(), "multiple": multiple}
        row["multiple_se"] = np.sqrt(variance.sum()) / expected.sum()
        found.append(row | _goodness(events, fitted, variance, 1))
    return Cells(codes, _stacked(found))
