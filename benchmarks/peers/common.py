"""Command line, input reading and timing shared by the scripts in this folder."""

import argparse
import csv
import json
import resource
import statistics
import time
from importlib.metadata import version
from pathlib import Path


def arguments(*variants):
    p = argparse.ArgumentParser()
    p.add_argument("data", type=Path, help="folder with model_points.csv and the tables")
    p.add_argument("points", type=int, help="the table is cut or repeated to this many rows")
    p.add_argument(
        "--repeat", type=int, default=5, help="warm runs after the first; 0 for a cold run"
    )
    p.add_argument("--threads", type=int, default=1, help="only where the script uses it")
    if variants:
        p.add_argument("--variant", choices=variants, default=variants[0])
    return p.parse_args()


def columns(path, *names):
    """Named numeric columns of a CSV file as float arrays."""
    import numpy as np

    with open(path, newline="") as f:
        header = next(csv.reader(f))
        return np.loadtxt(
            f, delimiter=",", usecols=[header.index(n) for n in names], ndmin=2
        ).T.copy()


def basic_term(args):
    """Entry age, term in years, sum assured, q[age, duration] and spot[year]."""
    import numpy as np

    age, term, sa = (
        np.resize(c, args.points)
        for c in columns(
            args.data / "model_points.csv", "age_at_entry", "policy_term", "sum_assured"
        )
    )
    table = columns(args.data / "mortality.csv", "age", *(f"dur_{d}" for d in range(6)))
    q = np.zeros((int(table[0].max()) + 1, 6))
    q[table[0].astype(int)] = table[1:].T
    (spot,) = columns(args.data / "discount_rates.csv", "zero_spot")
    return age.astype(np.int64), term.astype(np.int64), sa, q, spot


def report(package, args, run, reset=None, expected_file="expected_pv.csv", **extra):
    """Time run(), which returns the total PV of net cash flows, and print one JSON line."""
    import numpy as np

    wall, cpu = [], []
    for _ in range(args.repeat + 1):
        if reset:
            reset()
        w, c = time.perf_counter(), time.process_time()
        total = float(run())
        wall.append(time.perf_counter() - w)
        cpu.append(time.process_time() - c)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    expected = float(
        np.resize(columns(args.data / expected_file, "pv_net_cf")[0], args.points).sum()
    )
    warm, warm_cpu = wall[1:] or wall, cpu[1:] or cpu
    print(
        json.dumps(
            {
                "peer": package,
                "version": version(package),
                "variant": getattr(args, "variant", None),
                "points": args.points,
                "seconds": round(min(warm), 6),
                "median_seconds": round(statistics.median(warm), 6),
                "cpu_seconds": round(min(warm_cpu), 6),
                "first_seconds": round(wall[0], 6),
                "peak_mb": round(peak),
                "pv_total": total,
                "matches_lifelib": abs(total - expected) <= 1e-9 * abs(expected),
                **extra,
            }
        )
    )
