"""Basic term on lifeflow: a numba-built in-force grid (policies by months), then numpy on the grid."""

import common
import lifeflow
import numpy as np
import polars as pl

args = common.arguments()
age, term, sa, q, spot = common.basic_term(args)
t = np.arange(12 * term.max())
# lifeflow reads a rate vector from a per-policy offset, so each entry age gets its own stretch.
frame = pl.DataFrame({"id": np.arange(len(age)), "offset": age * len(t), "months": 12 * term})


def run():
    attained = np.minimum(np.arange(age.max() + 1)[:, None] + t // 12, len(q) - 1)
    qm = 1 - (1 - q[attained, np.minimum(t // 12, 5)]) ** (1 / 12)
    wm = 1 - (1 - np.maximum(0.1 - 0.02 * (t // 12), 0.02)) ** (1 / 12)
    v = (1 + spot[t // 12]) ** (-t / 12)
    book, timeline = lifeflow.Portfolio(frame, id_col="id"), lifeflow.Timeline("months")
    death = lifeflow.Decrement(qm.ravel(), timeline, index_var="offset")
    at_end = lifeflow.Probabilities(book, [death, lifeflow.Decrement(wm, timeline)]).inforce
    alive = np.ones_like(at_end)
    alive[:, 1:] = at_end[:, :-1]
    alive *= timeline.mask(book)
    annuity, claims = alive @ v, sa * ((alive * qm[age]) @ v)
    expenses = alive @ (5 * 1.01 ** (t / 12) * v) + 300
    return (
        np.round(1.5 * claims / annuity, 2) * (annuity - alive[:, :12] @ v[:12]) - claims - expenses
    ).sum()


common.report("lifeflow", args, run)
