"""Writes lifelib's sample data and its own results, from the installed package, as the scripts here read them.

python export_lifelib.py FOLDER
"""

import sys
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd

LIBRARIES = Path(lifelib.__file__).parent / "libraries"
OUT = Path(sys.argv[1])


def export(model, folder, points, flows):
    folder.mkdir(parents=True, exist_ok=True)
    model.model_point_table = points = points.rename_axis("point_id")
    points.to_csv(folder / "model_points.csv")
    model.mort_table.rename_axis("age").add_prefix("dur_").to_csv(folder / "mortality.csv")
    model.disc_rate_ann.to_csv(folder / "discount_rates.csv")
    values = {f"pv_{name}": np.asarray(pv()) for name, (pv, _) in flows.items()}
    pd.DataFrame(values, index=points.index).to_csv(folder / "expected_pv.csv")
    months = range(model.max_proj_len())
    totals = {name: [np.sum(flow(t)) for t in months] for name, (_, flow) in flows.items()}
    pd.DataFrame(totals).rename_axis("t").to_csv(folder / "expected_cashflows.csv")


def named(model, *names):
    return {name: (getattr(model, f"pv_{name}"), getattr(model, name)) for name in names}


term = modelx.read_model(LIBRARIES / "basiclife/BasicTerm_M").Projection
points = pd.concat([term.model_point_table] * 10, ignore_index=True)
points.index += 1
points["sum_assured"] += points.index - 1  # so that all 100,000 differ
export(
    term,
    OUT / "basic_term",
    points,
    named(term, "premiums", "claims", "expenses", "commissions", "net_cf"),
)
term.model.close()

savings = modelx.read_model(LIBRARIES / "savings/CashValue_ME").Projection
flows = named(savings, "premiums", "expenses", "commissions", "inv_income", "av_change", "net_cf")
for kind in ("DEATH", "LAPSE", "MATURITY"):
    flows[f"claims_{kind.lower()}"] = (
        lambda kind=kind: savings.pv_claims(kind),
        lambda t, kind=kind: savings.claims(t, kind),
    )
export(savings, OUT / "cash_value", savings.model_point_10000.assign(accum_prem_init_pp=0), flows)
savings.product_spec_table.to_csv(OUT / "cash_value/product_specs.csv")
savings.surr_charge_table.to_csv(OUT / "cash_value/surrender_charges.csv")
savings.std_norm_rand.rename("std_norm_rand").to_csv(OUT / "cash_value/std_norm_rand.csv")
