"""Builds an improvement scale by cubic splines. See Dickson, Hardy and Waters (3rd ed.), 3.12."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from thiele import arguments
from thiele.arguments import Rate
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats


def extend_improvement(
    known: Mapping[int, Mapping[int, Rate]], long_term: Rate | Mapping[int, Rate], from_year: int
) -> pa.Table:
    """A scale that runs from `known` rates, by year and then age, to `long_term` ones in `from_year`.

    Each rate between is the mean of two cubics in time, one along its age and one along its cohort.
    Each cubic keeps the value and the yearly change of its path at both ends. Ages beyond those
    given take the rate of the nearest.
    """
    years = arguments.unbroken("known", known, "years")
    last, ages = years[-1], arguments.unbroken("known", known[years[-1]], "ages")
    if len(years) < 2 or any(sorted(rates) != list(ages) for rates in known.values()):
        message = "it needs two years or more, each with the same ages."
        raise bad_input(
            Place(field="known"), message, "Write {2006: {40: 0.016}, 2007: {40: 0.019}}."
        )
    if not isinstance(from_year, int) or not last < from_year <= last + 200:
        fault = f"is not a year within 200 after {last}"
        raise arguments.refused("from_year", from_year, fault, "Write when the long term starts.")
    final = long_term if isinstance(long_term, Mapping) else {0: long_term}

    def at(name: str, rates: Mapping[int, Rate], age: Floats) -> Floats:
        given = arguments.unbroken(name, rates, "ages")
        return np.interp(age, given, [arguments.rate(name, rates[x]) for x in given])

    age, span = np.array(ages, float), from_year - last
    elapsed = np.arange(1.0, span + 1)[:, None]

    def cubic(ageing: int) -> Floats:
        """Along a path on which age rises by `ageing` a year, in Hermite's form."""
        young, old, s = age - ageing * elapsed, age + ageing * (span - elapsed), elapsed / span
        start, end = at("known", known[last], young), at("long_term", final, old)
        leaving = span * (start - at("known", known[last - 1], young - ageing))
        arriving = span * (at("long_term", final, old + ageing) - end)
        bend = s * (1 - s) * ((1 - s) * leaving - s * arriving)
        path: Floats = start + (end - start) * s**2 * (3 - 2 * s) + bend
        return path

    scale = np.vstack(
        [*(at("known", known[year], age) for year in years), (cubic(0) + cubic(1)) / 2]
    )
    return pa.table(
        {
            "age": np.tile(np.array(ages), len(scale)),
            "calendar_year": np.repeat(np.arange(years[0], from_year + 1), len(ages)),
            "rate": scale.ravel(),
        }
    )
