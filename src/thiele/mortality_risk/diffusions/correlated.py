"""Cohorts whose forces of mortality have correlated shocks (Iwanik, sections 5.2.2 and 5.3.2)."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from thiele.arguments import (
    whole,
)
from thiele.errors import Place, bad_input
from thiele.graph.data import Floats
from thiele.mortality_risk.diffusions.diffusion import LONGEST, Diffusion, hazard_covariance
from thiele.output_folder.failures import writing_in
from thiele.output_folder.one_file import whole_file
from thiele.risk.simulation import generator

_STEPS_A_YEAR = 12


class Cohorts:
    """Named cohorts. `correlation` is in the order of the names; without it they are independent."""

    def __init__(
        self, models: Mapping[str, Diffusion], *, correlation: ArrayLike | None = None
    ) -> None:
        if not models or {"scenario", "step"} & set(models):
            raise bad_input(
                Place(field="models"),
                "the cohorts cannot be used.",
                "Give at least one, and name none 'scenario' or 'step'.",
            )
        self._names, self._models = tuple(models), tuple(models.values())
        size = len(models)
        matrix = np.eye(size) if correlation is None else np.array(correlation, dtype=float)
        if not (
            matrix.shape == (size, size)
            and np.allclose(matrix, matrix.T)
            and np.allclose(matrix.diagonal(), 1)
            and np.linalg.eigvalsh(matrix)[0] > -1e-10
        ):
            raise bad_input(
                Place(field="correlation"),
                "this is not a correlation matrix of the cohorts.",
                f"Give a symmetric {size} by {size} matrix with 1 on its diagonal and no negative eigenvalue.",
            )
        self._correlation = matrix

    def mean(self, years: float) -> float:
        """Of the claim, undiscounted, from a pure endowment of 1 on each cohort."""
        return sum(model.survival(years) for model in self._models)

    def variance(self, years: float) -> float:
        """Of that claim. It leaves out the chance variation among a cohort's lives."""
        total = sum(model.variance(years) for model in self._models)
        for i, j in zip(*np.nonzero(np.triu(self._correlation, 1)), strict=True):
            one, other = self._models[i], self._models[j]
            if one.beta or other.beta:
                raise bad_input(
                    Place(field="correlation"),
                    "correlated cohorts have a formula for the variance only if beta is 0.",
                    "Use simulate(years).var().",
                )
            shared = self._correlation[i, j] * hazard_covariance(one, other, years)
            total += 2 * one.survival(years) * other.survival(years) * math.expm1(shared)
        return total

    def simulate(self, years: int, *, simulations: int = 10_000, seed: int = 1) -> Floats:
        """That claim on each simulated path."""
        self.mean(years)  # refuses, or warns, if negative forces matter
        count = whole("simulations", simulations, 1)
        claims: Floats = np.exp(-self._hazards(years, count, seed).sum(axis=1)).sum(axis=1)
        return claims

    def write_scenarios(
        self, path: str | Path, years: int, *, scenarios: int = 1000, seed: int = 1
    ) -> None:
        """Write a CSV file of scenarios, with each cohort's chance of death in each year."""
        hazards = self._hazards(years, whole("scenarios", scenarios, 1), seed)
        if hazards.min() < 0:
            path_number, year, cohort = np.argwhere(hazards < 0)[0]
            raise bad_input(
                Place(field=self._names[cohort]),
                f"the force is negative in year {year + 1} of scenario {path_number + 1}.",
                "Use a smaller sigma, or a beta of 0.5 or 1.",
            )
        with (
            writing_in(Path(path).parent),
            whole_file(Path(path)) as draft,
            draft.open("w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.writer(file)
            writer.writerow(["scenario", "step", *self._names])
            for scenario, rows in enumerate(-np.expm1(-hazards), 1):
                writer.writerows(
                    [scenario, step, *row] for step, row in enumerate(rows.tolist(), 1)
                )

    def _hazards(self, years: int, count: int, seed: int) -> Floats:
        """The integral of the force, by path, year and cohort."""
        years = whole("years", years, 1, LONGEST)
        start, growth, sigma, beta = np.array(
            [(m.start, m.growth, m.sigma, m.beta) for m in self._models], dtype=float
        ).T
        values, vectors = np.linalg.eigh(self._correlation)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        random = generator(seed)
        step = 1 / _STEPS_A_YEAR
        trend = np.exp(growth * step)
        force = np.tile(start, (count, 1))
        hazards = np.zeros((count, years, len(start)))
        for index in range(years * _STEPS_A_YEAR):
            shock = random.standard_normal(force.shape) @ root * (sigma * math.sqrt(step))
            # A shock comes at mid-step on average, so it grows for half the step.
            after = force * trend + force**beta * trend ** ((1 + beta) / 2) * shock
            after = np.where(beta == 0.5, np.maximum(after, 0), after)
            if (beta == 1).any():
                after = np.where(
                    beta == 1, force * trend * np.exp(shock - sigma**2 * step / 2), after
                )
            hazards[:, index // _STEPS_A_YEAR] += (force + after) * (step / 2)
            force = after
        return hazards
