"""Times jact on runs/claim-length.yaml, in its default single precision.

python time_jact.py POINTS.csv prints the seconds of a warm run, and each policy's values.
"""

import json
import sys
import time

import jact
import jax
import jax.numpy as jnp
import numpy as np

BATCH = 1000
"""Policies in a call. Of the sizes from 20 to 10,000 that were tried, this was the quickest."""


def leaving(chance, death):
    """The intensities of a move and of death, from their chances within a year."""

    def force(t, d, **columns):
        either = chance(t, d, **columns) + death
        return -jnp.log1p(-either) / either

    return (
        lambda t, d, **columns: chance(t, d, **columns) * force(t, d, **columns),
        lambda t, d, **columns: death * force(t, d, **columns),
    )


def onset(t, d, *, age, **_):
    return 0.01 * 1.05 ** (age[:, None] + t - 40)


def recovery(t, d, **_):
    """Thiele's `months_in_state` is that at a step's start, half a month before its middle."""
    return 0.7 * 0.97 ** (12 * d - 0.5)


def discount(t, **_):
    return 1.04**-t


MOVES = [("active", "sick"), ("active", "dead"), ("sick", "active"), ("sick", "dead")]
INTENSITIES = dict(zip(MOVES, [*leaving(onset, 0.004), *leaving(recovery, 0.05)], strict=True))
SPACE = jact.StateSpace(states=["active", "sick", "dead"], transitions=MOVES)
MODEL = SPACE.build(transitions=INTENSITIES)
FLOWS = SPACE.cashflows(
    {
        "premium": jact.cashflows.StateRate({"active": lambda t, d, *, price, **_: price[:, None]}),
        "income": jact.cashflows.StateRate({"sick": lambda t, d, *, income, **_: income[:, None]}),
    }
)
VIEWS = {"pv": jact.cashflows.Raw(weight=discount, terminal=True)}


def present_values(points):
    result = MODEL.solve(
        initial="active",
        horizon=30,
        steps_per_unit=12,
        probability=None,
        cashflows=FLOWS,
        cashflow_views=VIEWS,
        age=jnp.asarray(points["issue_age"]),
        price=jnp.asarray(points["price"]),
        income=jnp.asarray(points["insured_income"]),
    )
    return jax.block_until_ready(result.cashflows["pv"])


if __name__ == "__main__":
    points = np.genfromtxt(sys.argv[1], delimiter=",", names=True)
    batches = np.array_split(points, max(len(points) // BATCH, 1))
    present_values(batches[0])
    start = time.perf_counter()
    parts = [present_values(batch) for batch in batches]
    seconds = time.perf_counter() - start
    values = {name: np.concatenate([part[name] for part in parts]).tolist() for name in parts[0]}
    print(json.dumps({"seconds": seconds} | values))
