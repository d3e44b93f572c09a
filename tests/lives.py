"""Simulates policy records from known rates. `python tests/lives.py` writes the shipped example."""

from pathlib import Path

import numpy as np
import pyarrow as pa

LAPSES = [0.14, 0.10, 0.07, 0.06, 0.05, 0.04]
"""By policy year. The last goes on."""
MULTIPLES = {"F": 0.9, "M": 1.3}
"""Of the force of the Standard Ultimate Survival Model."""
A, B, C = 0.00022, 2.7e-6, 1.124
END = np.datetime64("2025-12-31")


def years_to_death(rng, age, multiple):
    """Makeham's law is the first of a constant force and Gompertz's."""
    log_c, draw = np.log(C), rng.exponential(size=len(age))
    ageing = np.log1p(draw * log_c / (multiple * B * C**age)) / log_c
    return np.minimum(ageing, rng.exponential(size=len(age)) / (multiple * A))


def simulated(count, seed):
    """Policies issued at ages 55 to 85 from 2008, as an extract at the end of 2025 would have them."""
    rng = np.random.default_rng(seed)
    issue = END - rng.integers(1, 18 * 365, count)
    age, sex = rng.uniform(55, 85, count), rng.choice(list(MULTIPLES), count)
    death = years_to_death(rng, age, np.where(sex == "M", MULTIPLES["M"], MULTIPLES["F"]))
    hazards = np.cumsum([0, *-np.log1p(-np.array(LAPSES + LAPSES[-1:] * 30))])
    lapse = np.interp(rng.exponential(size=count), hazards, np.arange(len(hazards)))
    exit = issue + np.ceil(np.minimum(death, lapse) * 365.25).astype(int)
    return pa.table(
        {
            "id": np.arange(1, count + 1),
            "sex": sex,
            "date_of_birth": issue - np.round(age * 365.25).astype(int),
            "issue_date": issue,
            "exit_date": pa.array(exit, mask=exit > END),
            "cause": pa.array(np.where(death < lapse, "death", "lapse"), mask=exit > END),
            "sum_assured": 1000 * np.ceil(rng.lognormal(3, 0.8, count)).astype(int),
        }
    )


if __name__ == "__main__":
    path = Path(__file__).parent.parent / "runs" / "experience" / "records.csv"
    simulated(2800, seed=1).to_pandas().to_csv(path, index=False, lineterminator="\n")
