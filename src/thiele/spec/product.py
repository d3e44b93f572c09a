"""The fields that every product has. Each kind adds its own, in `thiele.products`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

from pydantic import Field

from thiele.errors import bad_input, shown, suggest
from thiele.spec.base import Number, Spec, Value, Words, invalid
from thiele.values.formula import KEYWORDS
from thiele.values.located import place_of, place_of_key

PREMIUM_NAMES = ("premium", "annual_premium", "premiums_paid")
RESERVED = (
    *("t", "duration", "policy_year", "policy_month", "age", "exact_age", "calendar_year"),
    *(*PREMIUM_NAMES, "opening_reserve", "reserve", "opening_account", "account", "interest"),
    *("state", "mu", "care_cost", "fund_return"),
)
"""The names that keep their built-in meaning beside a column of the user's. No other name may join them,
since that would change what a saved file means."""


class ProductSpec(Spec):
    kinds: ClassVar[dict[str, type[ProductSpec]]] = {}
    """Every subclass that gives `kind` a default, by that name."""

    is_plan: ClassVar[bool] = False
    """Whether it is valued for funding, and not profit-tested."""

    always_written = ("kind",)

    kind: str = Field(description="The kind of product.")
    name: Words | None = Field(None, description="The product's name, for reports.")
    term: Value = Field(None, description="Years from issue to the end. Left out, it is for life.")
    parameters: dict[str, Number] = Field(
        default_factory=dict,
        description="Numbers that a model point column, --set or solve can replace.",
    )
    define: dict[str, Value] = Field(default_factory=dict, description="Values, by name.")

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        if isinstance(kind := cls.model_fields["kind"].default, str):
            ProductSpec.kinds[kind] = cls

    def require_names(self, part: str, names: Iterable[str]) -> None:
        for name in names:
            if not name.isidentifier() or name in KEYWORDS or name == "base":
                fix = "Use letters, digits and underscores, starting with a letter."
                raise bad_input(self.place(part, name), f"{shown(name)} cannot be a name.", fix)

    def check(self) -> None:
        self.require_names("parameters", self.parameters)
        self.require_names("define", self.define)
        for name in self.parameters.keys() & self.define.keys():
            message = f"{shown(name)} is also a parameter."
            raise bad_input(self.place("define", name), message, "Keep one of them.")


def product_of_kind(raw: Any) -> Any:
    if not isinstance(raw, dict):
        return raw
    kind = raw.get("kind")
    if not isinstance(kind, str) or kind not in ProductSpec.kinds:
        message = f"{shown(kind)} is not a kind of product." if kind else "this field is missing."
        place = place_of(kind, place_of_key(raw, "kind"))
        raise invalid(place, message, suggest(kind, ProductSpec.kinds))
    return ProductSpec.kinds[kind].model_validate(raw)
