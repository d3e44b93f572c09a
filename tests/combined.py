"""A strategy for runs in which any kind of product has any of the features that go with all."""

from hypothesis import strategies as st

PREMIUM = {"annual": 2400, "frequency": "mode"}
KINDS = {
    "term": {"premium": PREMIUM, "death_benefit": 50000},
    "endowment": {"premium": PREMIUM, "death_benefit": 9000, "maturity_benefit": 9000},
    "annuity": {
        "premium": PREMIUM,
        "deferment": 1,
        "payment": {"annual": 900, "frequency": "mode", "guarantee": 1},
        "death_benefit": 5000,
    },
    "universal_life": {
        "premium": PREMIUM,
        "death_benefit_type": "B",
        "face_amount": 20000,
        "cost_of_insurance": {"mortality": 0.02},
        "credited_rate": 0.03,
    },
    "unit_linked": {
        "premium": PREMIUM,
        "management_charge": 0.02,
        "death_benefit": "account + 5000",
    },
    "multi_state": {
        "premium": PREMIUM,
        "benefits": {"death_benefit": {"transition": "death", "amount": 30000}},
    },
}
ACCIDENT = {
    "when": "mode == 1",
    "term": 2,
    "premium": {"annual": 40},
    "benefits": {"claim": {"transition": "first_death", "amount": 1000}},
    "expenses": {"billing": {"when": "premium", "amount": "5% * premium"}},
}
TREATIES = [
    {"method": "quota_share", "share": 0.3, "allowance": 0.1},
    {"method": "yearly_renewable_term", "retention": 1000, "mortality": 0.03},
]


@st.composite
def _bases(draw, kind):
    form = draw(st.sampled_from(["intensity", "probability"]))
    moves = {"well -> ill": {form: 0.2}, "ill -> well": {form: 0.4}, "ill -> dead": {form: 0.1}}
    if kind == "multi_state":
        moves["well -> dead"] = {form: 0.03}
    moves["well -> converted"] = draw(
        st.sampled_from([{"share": 0.02}, {"probability": 0.1, "of": "policy"}])
    )
    turns = draw(st.permutations(["mortality", "lapse", "well -> converted", "ill -> well"]))
    return {
        "mortality": "0.002 * (age - 50)",
        "interest": draw(st.sampled_from([0.02, 0.05])),
        "fund_return": 0.06,
        "lapse": {"by": "state", "values": {"well": 0.08, "ill": 0.01}},
        "transitions": moves,
        "order": turns[: draw(st.integers(0, 4))],
        "expenses": {
            "upkeep": {"when": "year", "amount": 30},
            "claims": {"when": "death", "amount": 90},
        },
    }


@st.composite
def combined_runs(draw, linear=False):
    """With `linear`, nothing makes a mean by state approximate."""
    maybe = lambda value: value if draw(st.booleans()) else None
    kind, monthly = draw(st.sampled_from(list(KINDS))), draw(st.booleans())
    lives = draw(st.sampled_from(["single", "single", "first_death", "last_survivor"]))
    product = {"kind": kind, "term": 3, "lives": lives, "states": ["well", "ill"]}
    product |= {"exits": ["dead", "converted"], **KINDS[kind]}
    product |= {name: dict(product[name]) for name in ("payment",) if name in product}
    benefits = dict(product.get("benefits", {}))
    if maybe(True):
        timing = draw(st.sampled_from(["end", "middle", "immediate"]))
        benefits["diagnosis"] = {"transition": "well -> ill", "amount": 700, "timing": timing}
    if maybe(True):
        product["accounts"] = {
            "pot": {"closing": "1.01 * opening_pot + 50", "on_entry": {"ill": "pot / 2 + 20"}}
        }
        benefits["savings"] = {"states": "ill", "amount": "opening_pot", "timing": "end"}
    if maybe(True) and not (linear and kind == "universal_life"):
        product["premium"] = PREMIUM | {"states": ["well"]}
    else:
        wait = draw(st.integers(0, 2)) * (monthly and lives != "last_survivor")
        product["waiver_of_premium"] = maybe({"states": ["ill"], "waiting_months": wait})
    if not kind.startswith("uni"):
        product["surrender_value"] = maybe(
            {"by": "state", "values": {"well": "ago(premium, 1)", "ill": 200}}
        )
    product |= {
        "benefits": benefits,
        "riders": maybe({"accident": ACCIDENT}),
        "reinsurance": maybe(draw(st.permutations(TREATIES))),
        "commission": maybe({"initial": 0.4, "renewal": 0.02, "clawback_years": 2}),
        "dividend": maybe(0.5),
        "lapse_when": maybe("duration > 1.5 and state == 'well' and mode == 1"),
    }
    points = [
        {"id": 1, "issue_age": 60, "issue_age_2": 57, "mode": 1, "duration_months": 0},
        {
            "id": 2,
            "issue_age": 66,
            "issue_age_2": maybe(70),
            "mode": 4 if monthly else 1,
            "duration_months": 0,
        },
    ]
    methods = ["gross_premium", "zeroized"] + ["net_premium"] * (kind != "unit_linked")
    return {
        "product": product,
        "basis": draw(_bases(kind)),
        "reserves": {"method": draw(st.sampled_from(methods)), "basis": draw(_bases(kind))},
        "model_points": points,
        "step": "monthly" if monthly else "annual",
        "risk_discount_rate": 0.09,
    }
