"""A value at a step's start must not read the rest of its own scenario."""

from __future__ import annotations

from collections.abc import Iterable

from thiele.errors import Place, bad_input
from thiele.graph.nodes import Node
from thiele.scenarios.paths import is_scenario


def refuse_foresight(nodes: Iterable[Node], place: Place, *, rolls: bool) -> None:
    """`nodes` are all that the value reads of later steps. `rolls` is whether its basis rolls accounts."""
    if any(map(is_scenario, nodes)):
        fix = "Keep the scenarios' variables out of this basis, and out of what it values."
        if rolls:
            fix += (
                " Let the accounts read them through fund_return or interest, and fix those here."
            )
        else:
            fix += " If an account follows them, add roll_accounts: true and a fixed fund_return."
        raise bad_input(place, "this value would see each scenario's future.", fix)
