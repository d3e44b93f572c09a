"""Products and bases drawn at random from a seed."""

import random

KINDS = ["term", "endowment", "whole_life", "annuity", "universal_life", "ccrc", "multi_state"]


def _schedule(rng, low, high):
    return {1: rng.uniform(low, high), "2-4": rng.uniform(low, high), "5+": rng.uniform(low, high)}


def _mortality(rng):
    law = {"table": rng.choice(["standard_select", "standard_ultimate"])}
    return rng.choice(
        [
            law,
            law | {"fractional_ages": rng.choice(["udd", "constant_force", "balducci"])},
            law | {"adjust": [{"scale": {"by": "sex", "values": {"M": 1.2, "F": 0.9}}}]},
            law | {"adjust": [{"linear_hazard": {"alpha": rng.uniform(0.8, 1.3), "beta": 0.001}}]},
            f"min(0.5, {rng.uniform(0.001, 0.003)} * 1.08 ** (age - 40))",
        ]
    )


def basis(rng, kind, monthly):
    interest = rng.choice(
        [
            rng.uniform(0, 0.07),
            _schedule(rng, 0.01, 0.06),
            {"spot": f"{rng.uniform(0.01, 0.04)} + t / 5000"},
        ]
    )
    occasions = [
        "issue",
        "premium",
        "renewal_premium",
        "year",
        "payment",
        "death",
        "surrender",
        "maturity",
    ]
    expenses = {
        f"cost_{when}": {"when": when, "amount": f"{rng.uniform(5, 60)} * 1.02 ** t + 2% * premium"}
        for when in rng.sample(occasions + ["month"] * monthly, 4)
    }
    drawn = {
        "mortality": _mortality(rng),
        "interest": interest,
        "expenses": expenses,
        "max_age": 100,
    }
    if rng.random() < 0.6:
        drawn["lapse"] = _schedule(rng, 0, 0.1)
    if rng.random() < 0.4:
        drawn["anniversary_lapse"] = rng.uniform(0, 0.05)
    if kind in ("ccrc", "multi_state"):
        if rng.random() < 0.7:
            rates = {
                "well -> ill": "0.02 * exp(0.05 * (exact_age - 60))",
                "ill -> well": rng.uniform(0, 2),
            }
            rates |= {"well -> dead": "mu", "ill -> dead": "0.1 + 2 * mu"}
            drawn["transitions"] = {move: {"intensity": rate} for move, rate in rates.items()}
        else:
            moves = ["well -> ill", "ill -> well", "well -> dead", "ill -> dead"]
            drawn["transitions"] = {
                move: {"probability": _schedule(rng, 0.01, 0.3)} for move in moves
            }
        drawn["care_cost"] = {"by": "state", "values": {"well": 300, "ill": rng.uniform(500, 900)}}
    return drawn


def product(rng, kind, monthly):
    frequency = rng.choice([1, 4, 12]) if monthly else 1
    premium = {"annual": "price", "frequency": frequency}
    timing = rng.choice(["start", "middle", "end", "immediate"])
    common = {"kind": kind, "parameters": {"price": rng.uniform(2000, 4000)}}
    cover = {"death_benefit": "cover", "claim_timing": timing, "premium": premium}
    surrender = {
        "surrender_value": rng.choice([None, "30% * premiums_paid", _schedule(rng, 0, 500)])
    }
    match kind:
        case "term":
            return common | cover | {"term": "years"}
        case "endowment":
            return common | cover | surrender | {"term": "years", "maturity_benefit": "cover"}
        case "whole_life":
            return common | cover | surrender | {"premium": premium | {"term": "years"}}
        case "annuity":
            payment = {
                "annual": "cover / 20",
                "frequency": frequency,
                "timing": rng.choice(["start", "end"]),
            }
            return (
                common
                | cover
                | {"deferment": "years", "payment": payment, "death_benefit": "premiums_paid"}
            )
        case "universal_life":
            return common | {
                "term": "years",
                "death_benefit_type": rng.choice("AB"),
                "face_amount": "cover",
                "corridor": rng.choice([None, 1.5]),
                "premium": premium,
                "deductions_per_year": frequency,
                "premium_charge": _schedule(rng, 0, 0.2),
                "policy_fee": 60,
                "cost_of_insurance": {"mortality": _mortality(rng), "interest": 0.02},
                "credited_rate": "max(interest - 1%, 1%)",
                "surrender_charge": _schedule(rng, 0, 900),
            }
        case "ccrc":
            fees = {
                "entry_fee": "cover / 10",
                "monthly_fee": "price / 12",
                "refund": _schedule(rng, 0.2, 0.9),
            }
            return common | fees | {"levels": ["well", "ill"], "term": "years"}
    income = {
        "states": ["ill"],
        "annual": "cover / 10",
        "frequency": frequency,
        "timing": rng.choice(["start", "end"]),
    }
    benefits = {
        "income": income,
        "diagnosis": {"transition": "well -> ill", "amount": "cover / 5", "timing": timing},
        "death": {
            "transition": ["well -> dead", "ill -> dead"],
            "amount": "cover",
            "timing": timing,
        },
        "bonus": {"at_maturity": ["well"], "amount": 1000},
    }
    return common | {
        "term": "years",
        "states": ["well", "ill"],
        "premium": premium | {"states": ["well"]},
        "benefits": benefits,
    }


def generated_run(seed):
    """The kind goes round with the seed, so that any seven seeds in a row cover them all."""
    rng, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    monthly = kind == "ccrc" or rng.random() < 0.5
    points = [
        {
            "id": i,
            "issue_age": rng.choice([55, 55, 62, 70.5]),
            "sex": rng.choice("MF"),
            "years": rng.choice([5, 5, 12]),
            "cover": rng.uniform(2e4, 6e4),
            "count": rng.randint(1, 5),
        }
        for i in range(rng.randint(1, 30))
    ]
    methods = ["none", "given", "net_premium", "gross_premium", "full_preliminary_term", "zeroized"]
    method = rng.choice(methods + ["account"] * 4 * (kind == "universal_life"))
    reserves = {"method": method, "allow_negative": rng.random() < 0.3}
    if method == "given":
        reserves["values"] = _schedule(rng, 0, 3000)
    elif "premium" in method or "term" in method:
        reserves["basis"] = basis(rng, kind, monthly)
    return {
        "product": product(rng, kind, monthly),
        "basis": basis(rng, kind, monthly),
        "reserves": reserves,
        "model_points": points,
        "step": "monthly" if monthly else "annual",
        "risk_discount_rate": rng.choice(
            [0.1, _schedule(rng, 0.05, 0.12), {"spot": "6% + t / 2000"}]
        ),
    }
