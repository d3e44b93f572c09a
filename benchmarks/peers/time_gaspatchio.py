"""Basic term on gaspatchio: one row per policy, one list column per monthly variable.

"plain" follows gaspatchio's tutorials (projection.set, powers taken month by month).
"tuned" builds the month list directly and looks up rates that were converted in advance.
"batched" is "tuned" through run_aggregated, 10,000 points at a time. Polars uses every core.
"""

import datetime
import os

os.environ.setdefault("GASPATCHIO_MODE", "optimize")
os.environ.setdefault("LOGURU_LEVEL", "WARNING")

import common
import numpy as np
import polars as pl
from gaspatchio import ActuarialFrame, Table, run_aggregated, when
from gaspatchio.scenarios import Sum

args = common.arguments("tuned", "plain", "batched")
age, term, sa, q, spot = common.basic_term(args)
points = pl.DataFrame({"entry_age": age, "last_month": 12 * term - 1, "cover": sa})


def table(name, values, *keys):
    data = {k: i.ravel() for k, i in zip(keys, np.indices(values.shape))} | {"rate": values.ravel()}
    return Table(
        name=name, source=pl.DataFrame(data), dimensions={k: k for k in keys}, value="rate"
    )


def finish(af):
    af.alive = ((1 - af.qm) * af.stay).cum_prod().projection.previous_period(fill_value=1.0)
    af.d_alive = af.alive * af.v
    af.annuity = af.d_alive.list.sum()
    af.pv_claims = (af.d_alive * af.qm).list.sum() * af.cover
    af.premium = (1.5 * af.pv_claims / af.annuity).round(2)
    af.pv_expenses = (af.d_alive * af.upkeep).list.sum() + 300.0
    af.pv_commissions = af.d_alive.list.head(12).list.sum() * af.premium
    af.pv_net_cf = af.premium * af.annuity - af.pv_claims - af.pv_expenses - af.pv_commissions
    return af


def plain(af):
    af = af.projection.set(
        valuation_date=datetime.date(2025, 1, 1),
        until="term_months",
        until_value="last_month",
        frequency="monthly",
    )
    af.dur = af.month // 12
    af.age = af.entry_age + af.dur
    af.select_dur = af.dur.clip(0, 5)
    af.q = mort.lookup(age=af.age, dur=af.select_dur)
    af.qm = 1 - (1 - af.q) ** (1 / 12)
    af.w = when(af.dur < 4).then(0.1 - 0.02 * af.dur).otherwise(0.02)
    af.stay = (1 - af.w) ** (1 / 12)
    af.spot = curve.lookup(year=af.dur)
    af.v = (1 + af.spot) ** (af.month / -12.0)
    af.upkeep = 5.0 * 1.01 ** (af.month / 12.0)
    return finish(af)


def tuned(af):
    af.t = pl.int_ranges(0, pl.col("last_month") + 1)
    af.qm = by_entry.lookup(entry_age=af.entry_age, t=af.t)
    af.stay = stay.lookup(t=af.t)
    af.v = discount.lookup(t=af.t)
    af.upkeep = upkeep.lookup(t=af.t)
    return finish(af)


if args.variant == "plain":
    mort, curve = table("mort", q, "age", "dur"), table("curve", spot, "year")
else:
    t = np.arange(12 * term.max())
    attained = np.minimum(np.arange(age.max() + 1)[:, None] + t // 12, len(q) - 1)
    by_entry = table(
        "by_entry", 1 - (1 - q[attained, np.minimum(t // 12, 5)]) ** (1 / 12), "entry_age", "t"
    )
    stay = table("stay", (1 - np.maximum(0.1 - 0.02 * (t // 12), 0.02)) ** (1 / 12), "t")
    discount = table("discount", (1 + spot[t // 12]) ** (-t / 12), "t")
    upkeep = table("upkeep", 5 * 1.01 ** (t / 12), "t")


def run():
    if args.variant == "batched":
        return run_aggregated(
            lambda af: tuned(af).select("pv_net_cf"),
            points,
            [Sum("pv_net_cf").alias("pv")],
            batch_size=10_000,
        ).pv
    model = plain if args.variant == "plain" else tuned
    return model(ActuarialFrame(points)).select("pv_net_cf").collect()["pv_net_cf"].sum()


common.report("gaspatchio", args, run)
