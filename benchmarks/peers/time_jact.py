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
    present_values(points)
    start = time.perf_counter()
    values = present_values(points)
    seconds = time.perf_counter() - start
    print(json.dumps({"seconds": seconds} | {name: x.tolist() for name, x in values.items()}))
