"""The report of a fit: how well it follows the data, and what it forecasts."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from thiele.graph.data import Floats
from thiele.mortality_risk.forecasts.fitting import Fitted
from thiele.report.blocks import Block, Chart, Report, Section, ShownMeasure, Table
from thiele.report.drawing import NAVY, drawing
from thiele.report.inputs import sources

_AHEAD = 40
_BANDS = {"2.5% to 97.5%": 0.025, "25% to 75%": 0.25}


def build_report(fit: Fitted) -> Report:
    history, model = fit.history, fit.model
    age = history.ages[len(history.ages) // 2]
    fall = 1 - (model.q(age, model.year + 10) / model.q(age, model.year)) ** 0.1
    sigmas = np.sqrt(np.diag(model.covariance))
    rows = [
        [f"k{i + 1}", *(f"{figure:.4g}" for figure in figures)]
        for i, figures in enumerate(zip(model.k, model.drift, sigmas, strict=True))
    ]
    walk = Table("Random walk", ["Index", f"In {model.year}", "Drift", "Standard deviation"], rows)
    parameters: list[Block] = [_index(fit, i) for i in range(len(rows))]
    ages = np.array(history.ages, float)
    if not model._is_logit:
        parameters.append(_line("Mean log death rate", "Age", "a", ages, model.a))
        parameters.append(_line("Response to the index", "Age", "b", ages, model.b[:, 0]))
    if cohorts := model._cohorts:
        born = cohorts.first + np.arange(len(cohorts.effects), dtype=float)
        parameters.append(_line("Cohort effect", "Year of birth", "Logit", born, cohorts.effects))
    return Report(
        title=f"{fit.name} forecast",
        subtitle=history.title,
        lead="The bands show the random walk alone. They leave out error in the parameters.",
        measures=[
            ShownMeasure("Ages", f"{history.ages[0]} to {history.ages[-1]}"),
            ShownMeasure("Years", f"{history.years[0]} to {history.years[-1]}"),
            ShownMeasure("Typical error", f"{fit.rms_error:.1%}", "Of a fitted rate"),
            ShownMeasure(f"Improvement at {age}", f"{fall:.2%}", "A year, over the next ten"),
        ],
        front=[_rates(fit, age), walk, _residuals(fit)],
        sections=[
            Section("parameters", "Parameters", parameters),
            Section("sources", "Sources", sources(history.inputs)),
        ],
        notes=fit.notes,
    )


def _rates(fit: Fitted, age: int) -> Chart:
    model, history = fit.model, fit.history
    years = range(model.year, model.year + _AHEAD + 1)

    def rates(quantile: float) -> Floats:
        return np.array([1000 * model.q(age, year, probability=quantile) for year in years])

    observed = -1000 * np.expm1(-history.rates[history.ages.index(age)])
    future = np.array(years, float)
    with drawing("Year", "Deaths per 1,000") as chart:
        chart.fan(future, {name: (rates(p), rates(1 - p)) for name, p in _BANDS.items()})
        past = np.array(history.years, float)
        chart.lines({"Observed": (past, observed), "Median": (future, rates(0.5))})
    return Chart(f"The chance of dying at age {age}", chart.svg)


def _index(fit: Fitted, i: int) -> Chart:
    model, ahead = fit.model, np.arange(_AHEAD + 1.0)
    mean, spread = (
        model.k[i] + model.drift[i] * ahead,
        (model.covariance[i, i] * ahead) ** 0.5,
    )
    widths = {name: NormalDist().inv_cdf(1 - p) * spread for name, p in _BANDS.items()}
    with drawing("Year", f"k{i + 1}") as chart:
        chart.fan(model.year + ahead, {name: (mean - w, mean + w) for name, w in widths.items()})
        chart.axes.plot(fit.history.years, fit.indices[:, i], color=NAVY, label="Fitted")
        chart.axes.plot(model.year + ahead, mean, "--", color=NAVY, label="Median")
    return Chart(f"Period index k{i + 1}", chart.svg)


def _line(title: str, x_label: str, y_label: str, x: Floats, values: Floats) -> Chart:
    with drawing(x_label, y_label, 2.0) as chart:
        chart.axes.plot(x, values, color=NAVY)
    return Chart(title, chart.svg)


def _residuals(fit: Fitted) -> Chart:
    ages, years, limit = fit.history.ages, fit.history.years, max(300 * fit.rms_error, 0.01)
    with drawing("Year", "Age", 3.0) as chart:
        image = chart.axes.imshow(
            100 * fit.residuals,
            "RdBu_r",
            aspect="auto",
            interpolation="none",
            origin="lower",
            extent=(years[0] - 0.5, years[-1] + 0.5, ages[0] - 0.5, ages[-1] + 0.5),
            vmin=-limit,
            vmax=limit,
        )
        chart.axes.figure.colorbar(image, label="Observed over fitted (%)")
    caption = "Diagonal streaks are cohort effects that the model has missed."
    return Chart("Where the fit misses", chart.svg, caption)
