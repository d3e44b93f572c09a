"""Reinsurance treaties. Reserves, premium bases and asset shares stay gross of them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Literal

from pydantic import Field

from thiele.contract.contract import Contract
from thiele.contract.flows import (
    AtIssue,
    AtStepEnd,
    Event,
    Flow,
    InState,
    Kind,
    OnMove,
)
from thiele.contract.moves import (
    DEATH,
)
from thiele.contract.policy import Amount, Policy
from thiele.errors import bad_input
from thiele.graph import nodes as g
from thiele.graph.data import Rule
from thiele.graph.nodes import Node
from thiele.products.phrases import Say
from thiele.spec.base import Mortality, Spec, Value

_NOT_LEVEL = Rule("the share changes to {value} after issue", "Write one that stays the same.")
_FIELDS = {"quota_share": ("allowance",), "yearly_renewable_term": ("retention", "mortality")}


class Reinsurance(Spec):
    """A treaty that covers every policy."""

    method: Literal["quota_share", "yearly_renewable_term"] = Field(
        description="The kind of treaty."
    )
    share: Value = Field(
        1, description="The reinsurer's share: of the policy, or above the retention."
    )
    allowance: Value = Field(
        0, description="Quota share: the share of its premium that the reinsurer repays."
    )
    retention: Value = Field(
        0, description="Yearly renewable term: the amount at risk that is kept."
    )
    mortality: Mortality = Field(
        None, description="Yearly renewable term: the death rates that the reinsurer charges."
    )

    def check(self) -> None:
        for method, names in _FIELDS.items():
            for name in names:
                if method != self.method and getattr(self, name) not in (None, 0):
                    raise bad_input(self.place(name), f"only {method} has this.", "Remove it.")
        needed = "share" if self.method == "quota_share" else "mortality"
        if needed not in self.model_fields_set or getattr(self, needed) is None:
            raise bad_input(
                self.place(needed), "this field is missing.", f"Add {needed}: to the treaty."
            )

    def in_words(self, say: Say) -> str:
        if self.method == "quota_share":
            return f"Quota share of {say(self.share)}. Allowance: {say(self.allowance)}"
        share = "all" if self.share == 1 else say(self.share)
        return f"Yearly renewable term, for {share} of the risk above a retention of {say(self.retention)}"

    def added_to(self, contract: Contract) -> Contract:
        return contract.beside(self._flows(contract))

    def _flows(self, contract: Contract) -> Iterator[Flow]:
        treaty = self._quota_share if self.method == "quota_share" else self._renewable_term
        for name, event, amount in treaty(contract):
            kind: Kind = "ceded" if name == "premium" else "recovered"
            yield Flow(
                f"reinsurance_{name}", kind, event, amount, self.place(), is_guaranteed=False
            )

    def _quota_share(self, contract: Contract) -> Iterator[tuple[str, Event, Amount]]:
        """The reinsurer takes its share of each guaranteed flow but expenses, and of the reserve."""

        def share(policy: Policy) -> Node:
            now, at_issue = policy.share(self.share), g.first(policy.at_entry.share(self.share))
            return g.check(now, g.equal(now, at_issue), _NOT_LEVEL) if now.varies else now

        def part(flow: Flow, policy: Policy) -> Node:
            return share(policy) * flow.amount(policy)

        def allowance(flow: Flow, policy: Policy) -> Node:
            return policy.share(self.allowance, most=3) * part(flow, policy)

        for flow in contract.flows:
            if flow.kind == "premium":
                yield "premium", flow.event, partial(part, flow)
                yield "allowance", flow.event, partial(allowance, flow)
            elif flow.kind == "income" and flow.is_ceded:
                yield "premium", flow.event, partial(part, flow)
            elif flow.kind == "benefit" and flow.is_guaranteed:
                yield "recovery", flow.event, partial(part, flow)
        yield "reserve", AtIssue(), lambda p: share(p) * p["opening_reserve"]
        yield (
            "reserve",
            AtStepEnd(),
            lambda p: share(p) * p.course.earnings.reserve_increase(p.state),
        )

    def _renewable_term(self, contract: Contract) -> Iterator[tuple[str, Event, Amount]]:
        """Cover for the death benefit less the closing reserve, paid for a step at a time."""
        if len(contract.states) > 1:
            message = "yearly renewable term needs a policy on one life, with one state."
            raise bad_input(self.place("method"), message, "Use quota_share.")
        on_death = OnMove((DEATH,), contract.moves.claim_timing)
        benefits = [
            f
            for f in contract.flows
            if f.event == on_death and f.kind == "benefit" and f.is_guaranteed
        ]
        if not benefits:
            raise bad_input(
                self.place("method"), "there is no death benefit to reinsure.", "Use quota_share."
            )

        def ceded(policy: Policy) -> Node:
            at_risk = g.total(flow.amount(policy) for flow in benefits) - policy["reserve"]
            above = g.maximum(at_risk - policy.money(self.retention), 0)
            return policy.named("amount reinsured", policy.share(self.share) * above)

        def premium(policy: Policy) -> Node:
            rate = policy.death_rate(self.mortality, 1 / policy.clock.per_year)
            return policy.named("reinsurance rate", rate, "rate") * ceded(policy)

        yield "premium", InState(), premium
        yield "recovery", on_death, ceded
