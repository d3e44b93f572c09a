"""Basic term on halley.

halley has no rounding inside formulas, so the premium cannot be rounded in the model. One run
values a premium of 1 per month; the rounded premium is applied to those PVs afterwards.
Variant "whole" is one call of run(), which keeps every variable for every policy in memory;
"sliced" calls it once per 10,000 points. Times include halley's input checks and run folder.
"""

import datetime
import tempfile

import common
import halley as h
import numpy as np
import pyarrow as pa
from halley.authoring import maximum, minimum

args = common.arguments("whole", "sliced")
age, term, sa, q, spot = common.basic_term(args)


class Term(h.Product):
    model_point = h.Schema(
        fields=(
            h.Field("policy_id", "int", "Int", unique=True),
            h.Field("entry_age", "int", "Int"),
            h.Field("months", "int", "Int"),
            h.Field("lives", "number", "Count"),
            h.Field("cover", "number", "MoneyPerPolicy"),
        ),
        horizon="months",
    )
    assumption_tables = (
        h.Table(
            "mort",
            (h.Key("age", lo=0, hi=len(q) - 1), h.Key("dur", lo=0, hi=5)),
            (h.Column("q", "Prob[Annual]"),),
        ),
        h.Table(
            "curve", (h.Key("year", lo=0, hi=len(spot) - 1),), (h.Column("spot", "Rate[Annual]"),)
        ),
    )
    outputs = ("annuity", "annuity_year_one", "cost_claims", "cost_expenses")

    # halley numbers its flow months from 1, so its month t is the data's month t - 1.
    @h.var
    def year(self, t: h.Int) -> h.Int:
        return (t - 1) // 12

    @h.var
    def qm(self, t: h.Int) -> h.Prob[h.Monthly]:
        return h.to_monthly_prob(
            self.tables.mort[self.mp.entry_age + self.year(t), minimum(self.year(t), 5)]
        )

    @h.var
    def stay(self, t: h.Int) -> h.Factor:
        return (1 - maximum(0.1 - 0.02 * self.year(t), 0.02)) ** (1 / 12)

    @h.var
    def v(self, t: h.Int) -> h.Factor:
        return (1 + h.to_monthly(self.tables.curve[self.year(t)])) ** (1 - t)

    @h.var
    def inflation(self) -> h.Rate[h.Annual]:
        return 0.01

    @h.var
    def upkeep(self) -> h.MoneyPerPolicy:
        return 5.0

    @h.var
    def setup(self) -> h.MoneyPerPolicy:
        return 300.0

    @h.var
    def unit_expense(self, t: h.Int) -> h.MoneyPerPolicy:
        return self.upkeep() * (1 + h.to_monthly(self.inflation())) ** (t - 1) + h.where(
            t == 1, self.setup(), 0
        )

    @h.var(init=lambda mp: mp.lives)
    def alive(self, t: h.Int) -> h.Count:
        return h.where(t < self.mp.months, (self.alive(t - 1) - self.deaths(t)) * self.stay(t), 0)

    @h.var
    def deaths(self, t: h.Int) -> h.Count:
        return self.alive(t - 1) * self.qm(t)

    @h.var
    def d_alive(self, t: h.Int) -> h.Count:
        return self.alive(t - 1) * self.v(t)

    @h.var
    def d_year_one(self, t: h.Int) -> h.Count:
        return h.where(t <= 12, self.d_alive(t), 0)

    @h.var
    def d_claims(self, t: h.Int) -> h.Money:
        return self.mp.cover * self.deaths(t) * self.v(t)

    @h.var
    def d_expenses(self, t: h.Int) -> h.Money:
        return self.unit_expense(t) * self.d_alive(t)

    @h.var
    def annuity(self) -> h.Count:
        return h.sum_t(self.d_alive)

    @h.var
    def annuity_year_one(self) -> h.Count:
        return h.sum_t(self.d_year_one)

    @h.var
    def cost_claims(self) -> h.Money:
        return h.sum_t(self.d_claims)

    @h.var
    def cost_expenses(self) -> h.Money:
        return h.sum_t(self.d_expenses)


compiled = h.build(Term)
points = pa.table(
    {
        "policy_id": np.arange(len(age)),
        "entry_age": age,
        "months": 12 * term,
        "lives": np.ones(len(age)),
        "cover": sa,
    }
)
ages, durs = np.indices(q.shape)
tables = {
    "mort": pa.table(
        {"age": ages.ravel(), "dur": durs.ravel(), "q": q.ravel()}, metadata={"version": "1"}
    ),
    "curve": pa.table({"year": np.arange(len(spot)), "spot": spot}, metadata={"version": "1"}),
}


def value(part):
    with tempfile.TemporaryDirectory() as folder:
        r = h.run(
            compiled,
            model_points=part,
            tables=tables,
            run_dir=folder,
            settings=h.RunSettings(valuation_date=datetime.date(2025, 1, 1)),
        )
    annuity, year_one, claims, expenses = (r.var(n).ravel() for n in Term.outputs)
    return (np.round(1.5 * claims / annuity, 2) * (annuity - year_one) - claims - expenses).sum()


step = 10_000 if args.variant == "sliced" else args.points
if __name__ == "__main__":
    common.report(
        "halley",
        args,
        lambda: sum(value(points.slice(i, step)) for i in range(0, args.points, step)),
    )
