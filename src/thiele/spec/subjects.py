"""What the model points of a kind of product stand for, and what that means for their columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Subject:
    noun: str
    aliases: Mapping[str, str] = field(default_factory=dict)
    """The column of Thiele's that each of these headings stands for."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """The columns of Thiele's that it cannot have, each with what to do instead."""


POLICY = Subject("policy")
MEMBER = Subject(
    "member",
    {"age": "issue_age", "age_2": "issue_age_2"},
    dict.fromkeys(
        ("duration_months", "issue_date"),
        "Give the member's service in years, and rename or remove this column.",
    ),
)
"""Time starts at the valuation, at the member's `age`."""
