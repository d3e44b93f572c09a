"""A member's pay, past and future, from what is known of it at the valuation (section 11.3)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from thiele.contract.policy import Course
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.pensions.terms import ACTIVE, MONTHS, Balance, Pay

_NOT_A_SCALE = Rule("the salary scale comes to {value}", "Write numbers above 0.")


class Salaries:
    """Pay rises on each anniversary of the valuation; or all the time, if it is known as a rate."""

    def __init__(self, setting: Course, pay: Pay) -> None:
        self._setting, self._pay, self._basis = setting, pay, setting.basis
        self._scope, self._clock = setting.scope(ACTIVE), setting.clock
        if self._basis.salary_growth is None and self._basis.salary_scale is None:
            fix = "Add salary_growth: or salary_scale: to this basis. Write salary_growth: 0 for none."
            raise bad_input(self._basis.place("salary_growth"), "this field is missing.", fix)

    @cached_property
    def month_pay(self) -> Node:
        if self._pay.rate is None:
            yearly = self._in_whole_year(self._clock.policy_year - 1)
        else:  # the rate at a moment is the pay of the year around it
            yearly = self._projected((self._clock.step + 1) / MONTHS - 0.5)
        return self._scope.named("month's pay", yearly / MONTHS)

    @cached_property
    def coming_year(self) -> Node:
        return self._scope.named("pay in the coming year", self._in_year(g.ZERO))

    def final_pay(self, years: int) -> Balance:
        def before(step: Node, when: str) -> Node:
            pays = (self._in_year(step / MONTHS - back) for back in range(1, years + 1))
            what = "last year's pay" if years == 1 else f"mean pay of {years} years"
            return self._scope.named(f"{what}, {when}", g.total(pays) / years)

        step = self._clock.step
        return Balance(before(step, "so far"), before(step + 1, "on leaving"))

    def _in_year(self, start: Node) -> Node:
        """What is earned in the year that starts so many years after the valuation."""
        if self._pay.rate is not None:
            return self._projected(start)
        return _interpolated(self._in_whole_year, start)

    def _in_whole_year(self, year: Node) -> Node:
        pay = self._projected(year)
        for known in sorted(self._pay.years)[:-1]:
            pay = g.where(g.equal(year, known), self._scope.fixed(self._pay.years[known]), pay)
        return self._scope.named("a whole year's pay", pay)

    @cached_property
    def _latest(self) -> tuple[float, Node]:
        """The start of the last year that is known, and its pay for each 1 of the scale."""
        start = -0.5 if self._pay.rate is not None else max(self._pay.years)
        raw = self._pay.rate if self._pay.rate is not None else self._pay.years[int(start)]
        return start, self._scope.fixed(raw) / self._scale(g.as_node(start))

    def _projected(self, start: Node) -> Node:
        known, pay = self._latest
        if (growth := self._basis.salary_growth) is None:
            return pay * self._scale(start)
        rate = self._scope.fixed(growth, self._scope.rate)
        return pay * ((1 + rate) ** (start - known) * self._scale(start))

    def _scale(self, start: Node) -> Node:
        """The scale is read at whole ages, and is a straight line between them."""
        if self._basis.salary_scale is None:
            return g.ONE
        age = g.floor(self._clock.issue_age + 1e-9)

        def at(years: Node) -> Node:
            clock = replace(self._clock, issue_age=age, step=years * MONTHS, note="salary scale")
            scope = self._setting.scope(ACTIVE, clock)
            return scope.checked(self._basis.salary_scale, lambda x: x > 0, _NOT_A_SCALE)

        if self._scope.points.whole_ages:
            return _interpolated(at, start) if self._pay.rate is not None else at(start)
        return _interpolated(at, self._clock.issue_age - age + start)


def _interpolated(at: Callable[[Node], Node], x: Node) -> Node:
    """At a whole number, the next is not looked at."""
    below = g.floor(x + 1e-9)
    part = g.weigh(x - below > 1e-9, x - below)
    return (1 - part) * at(below) + g.weigh(part, at(below + 1))
