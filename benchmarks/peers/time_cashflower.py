"""Basic term on cashflower, which projects one policy at a time. Use a few hundred points.

cashflower imports modules named "input" and "model"; this file serves as both.
"""

import contextlib
import io
import sys

import common
import numpy as np
import pandas as pd
from cashflower import ModelPointSet, run, variable

args = common.arguments()
AGE, TERM, SA, Q, SPOT = common.basic_term(args)
policy = ModelPointSet(
    data=pd.DataFrame({"age": AGE, "months": 12 * TERM, "cover": SA.astype(int)})
)
T = np.arange(12 * TERM.max())
V = (1 + SPOT[T // 12]) ** (-T / 12)
STAY = (1 - np.maximum(0.1 - 0.02 * (T // 12), 0.02)) ** (1 / 12)
UNIT_EXPENSE = 5 * 1.01 ** (T / 12) + 300 * (T == 0)


@variable(array=True)
def qm():
    return 1 - (1 - Q[policy.get("age") + T // 12, np.minimum(T // 12, 5)]) ** (1 / 12)


@variable()
def alive(t):
    if t == 0:
        return 1.0
    if t >= policy.get("months"):
        return 0.0
    return alive(t - 1) * (1 - qm(t - 1)) * STAY[t - 1]


@variable(array=True)
def claims():
    return policy.get("cover") * alive() * qm()


@variable(array=True)
def premiums():
    return np.round(1.5 * (claims() @ V) / (alive() @ V), 2) * alive()


@variable(array=True)
def net():
    return premiums() * (T >= 12) - claims() - UNIT_EXPENSE * alive()


def once():
    settings = {"SAVE_OUTPUT": False, "T_MAX_CALCULATION": len(T) - 1, "T_MAX_OUTPUT": len(T) - 1}
    with contextlib.redirect_stdout(io.StringIO()):
        output = run(settings=settings)[0]
    return output["net"].to_numpy() @ V


sys.modules["input"] = sys.modules["model"] = sys.modules[__name__]
common.report("cashflower", args, once)
