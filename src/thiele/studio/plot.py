"""Lays out a chart for a template to draw. The report's charts take too long to follow a slider."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from thiele.report import figures
from thiele.studio.view import Series

WIDTH, _TOP, _BELOW, _RIGHT = 900, 10, 42, 12
_DIGIT = 8.5


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    amount: float
    label: str


@dataclass(frozen=True)
class Plot:
    """Positions are in the units of the drawing, from its top left."""

    series: Series
    height: int
    left: float
    right: float
    bottom: float
    zero: float
    bar: float
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    points: list[Point]
    pinned: list[Point]
    width: int = WIDTH


def plot_of(series: Series, pinned: Series | None, height: int) -> Plot:
    both = [series, *([pinned] if pinned else [])]
    years, amounts = (np.concatenate([getattr(s, n) for s in both]) for n in ("years", "amounts"))
    low, high = min(amounts.min(), 0.0), max(amounts.max(), 0.0)
    high = max(high, low + 0.05)  # amounts below a cent are noise, and are not to fill the chart
    ticks = np.asarray(MaxNLocator(height // 40, steps=[1, 2, 5, 10]).tick_values(low, high))
    labels = [figures.fixed(tick, 0 if ticks[1] - ticks[0] > 0.99 else 2) for tick in ticks]
    left, right, bottom = 14 + _DIGIT * max(map(len, labels)), WIDTH - _RIGHT, height - _BELOW
    first, last = years.min() - 0.5, years.max() + 0.5

    def x(year: float) -> float:
        return round(float(np.interp(year, [first, last], [left, right])), 1)

    def y(amount: float) -> float:
        return round(float(np.interp(amount, ticks[[0, -1]], [bottom, _TOP])), 1)

    def points(own: Series) -> list[Point]:
        return [
            Point(x(year), y(amount), amount, f"Year {year:g}: {figures.fixed(amount)}")
            for year, amount in zip(own.years, own.amounts, strict=True)
        ]

    marked = MaxNLocator(14, steps=[1, 2, 5, 10], integer=True).tick_values(first, last)
    return Plot(
        series,
        height,
        left,
        right,
        bottom,
        y(0),
        round(min(0.72 * (right - left) / (last - first), 60), 1),
        [(x(year), f"{year + 0:g}") for year in marked if first < year < last and year % 1 == 0],
        list(zip(map(y, ticks), labels, strict=True)),
        points(series),
        points(pinned) if pinned else [],
    )
