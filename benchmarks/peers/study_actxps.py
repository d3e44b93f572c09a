"""actxps's study of surrenders by policy year.

study_actxps.py export CENSUS.parquet, or: study_actxps.py study CENSUS.parquet
"""

import json
import sys
import time

import actxps
import polars as pl

command, path = sys.argv[1:]
if command == "export":
    census = actxps.load_census_dat()
    census.with_columns(pl.col(pl.Categorical).cast(pl.Utf8)).write_parquet(path)
    sys.exit()

start = time.perf_counter()
exposed = actxps.ExposedDF(
    pl.read_parquet(path), "2019-12-31", target_status="Surrender", default_status="Active"
).group_by("pol_yr")
by_count = exposed.exp_stats(conf_int=True).data.sort("pol_yr")
by_amount = exposed.exp_stats(wt="premium", conf_int=True).data.sort("pol_yr")
report = {
    "seconds": time.perf_counter() - start,
    "events": by_count["claims"].to_list(),
    "initial_exposure": by_count["exposure"].to_list(),
    "rate": by_count["q_obs"].to_list(),
    "amount_events": by_amount["claims"].to_list(),
    "amount_initial_exposure": by_amount["exposure"].to_list(),
}
print(json.dumps(report))
