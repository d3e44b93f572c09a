"""Checks experience studies against lifelines and actxps, and times one of 1,000,000 records.

make bench-experience
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from bench import HERE, fastest, process
from pyarrow import compute, parquet

from thiele import experience

PEERS = HERE.parent / ".venv-experience" / "bin" / "python"
RECORDS = 1_000_000


def command(script, *arguments):
    return [PEERS, HERE / "peers" / script, *arguments]


def peer(script, *arguments):
    done = subprocess.run(command(script, *arguments), stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1]) if done.stdout else None


def agree(table, theirs, within):
    for name, values in theirs.items():
        difference = np.abs(table[name].to_numpy() / values - 1).max()
        print(f"  {name:<26}{difference:.1e}")
        assert difference < within, f"{name} differs by more than {within}"


def estimators(folder):
    """Lives that enter late and are censored. No entry ties with a death, which lifelines orders otherwise."""
    rng, count = np.random.default_rng(1), 20_000
    entry = np.round(rng.uniform(30, 85, count), 2) + 0.005
    ageing = np.log1p(rng.exponential(size=count) * 0.1 / (2e-5 * np.exp(0.1 * entry))) / 0.1
    death, leaves = np.minimum(ageing, rng.exponential(500, count)), rng.uniform(0, 15, count)
    lives = {
        "entry_age": entry,
        "exit_age": np.round(np.ceil((entry + np.minimum(death, leaves)) * 100) / 100, 2),
        "cause": pa.array(["death"] * count, mask=death > leaves),
    }
    parquet.write_table(pa.table(lives), path := folder / "lives.parquet")
    result = experience.study({"records": path, "mortality": {"survival": "age", "fit": "makeham"}})
    theirs = peer("study_lifelines.py", path)
    print(f"Largest relative difference from lifelines, on {count:,} lives")
    agree(result.survival("mortality"), theirs["curves"], 1e-9)
    agree(result.fit("mortality"), theirs["law"], 1e-4)


def study_of(census, path):
    """actxps exposes the day of issue too. Moving each exit and the end a day later does the same."""
    exits = compute.add(census["term_date"].cast(pa.int32()), pa.scalar(1, pa.int32()))
    moved = census.drop_columns("term_date").append_column("term_date", exits.cast(pa.date32()))
    parquet.write_table(moved, path)
    columns = {"id": "pol_num", "cause": "status", "exit_date": "term_date"}
    return {
        "records": {"file": str(path), "columns": columns},
        "end": "2020-01-01",
        "in_force": "Active",
        "other_causes": "Death",
        "amount": "premium",
        "lapse": {"causes": "Surrender", "by": "policy_year"},
    }


def exposures(census, folder):
    """actxps leaves out a policy issued on the study's last day, so neither is given one."""
    parquet.write_table(census, theirs := folder / "theirs.parquet")
    spec, found = (
        study_of(census, folder / "ours.parquet"),
        peer("study_actxps.py", "study", theirs),
    )
    del found["seconds"]
    print(f"Largest relative difference from actxps, on {len(census):,} records of its census")
    agree(experience.study(spec).rates("lapse", "policy_year"), found, 1e-9)
    return spec, theirs


def speed(spec, theirs, folder):
    (file := folder / "study.yaml").write_text(json.dumps(spec))
    ours = [
        sys.executable,
        "-m",
        "thiele",
        "experience",
        file,
        "--no-report",
        "--out",
        folder / "out",
    ]
    warm = {
        "Thiele": fastest(lambda: experience.study(spec), repeats=3),
        "actxps": min(peer("study_actxps.py", "study", theirs)["seconds"] for _ in range(3)),
    }
    whole = {"Thiele": ours, "actxps": command("study_actxps.py", "study", theirs)}
    whole = {name: min(process(own) for _ in range(2)) for name, own in whole.items()}
    print("Surrenders by policy year, by count and amount, from Parquet")
    for name, (seconds, megabytes) in whole.items():
        print(
            f"  {name:<8}{warm[name]:6.2f} s; as a process {seconds:.2f} s and {megabytes:,.0f} MB"
        )
    assert warm["Thiele"] < warm["actxps"] and whole["Thiele"][1] < 2000


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        estimators(folder)
        peer("study_actxps.py", "export", folder / "census.parquet")
        census = parquet.read_table(folder / "census.parquet")
        census = census.filter(census["issue_date"].to_numpy() < np.datetime64("2019-12-31"))
        exposures(census, folder)
        copies = census.take(np.arange(RECORDS) % len(census)).drop_columns("pol_num")
        speed(*exposures(copies.append_column("pol_num", [np.arange(RECORDS)]), folder), folder)


if __name__ == "__main__":
    main()
