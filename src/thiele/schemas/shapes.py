"""The pieces of JSON Schema, draft 7, from which the rest is made."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from thiele.errors import listed

Schema = dict[str, Any]


def of_type(*types: str, **keywords: Any) -> Schema:
    """An editor that completes the field lays it out for the first of the types."""
    return {"type": [*dict.fromkeys([*types, "null"])], **keywords}


def _text_like(pattern: str, fix: str) -> Schema:
    return {"pattern": pattern, "patternErrorMessage": fix}


def _in_any_case(words: Iterable[str]) -> str:
    return re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", "|".join(words))


TEXT = of_type("string")
SCALAR = of_type("string", "number", "boolean")
NUMBER = of_type("string", "number") | _text_like(
    "^[-+\u2212\u2013()\\s._eE%0-9]+$", "Write a number, such as 1500 or 5%."
)
WHOLE_NUMBER = of_type("string", "integer") | _text_like(
    r"^\s*[-+]?[0-9_]+(\.0*)?\s*$", "Write a whole number."
)
FLAG = of_type("boolean", "string", "integer", minimum=0, maximum=1) | _text_like(
    f"^({_in_any_case(['true', 'false', 'yes', 'no', 'on', 'off', '[01]', 't', 'f', 'y', 'n'])})$",
    "Write true or false.",
)


def among(words: Iterable[object]) -> Schema:
    return {"enum": [*words, None]}


def text_among(words: Iterable[str]) -> Schema:
    """Unlike `among`, it says nothing of data that is not text."""
    words = list(words)
    fix = f"Write {listed(words, last='or')}."
    return TEXT | _text_like(f"^({'|'.join(words)})$", fix) | {"examples": words}


def list_of(item: Schema) -> Schema:
    return of_type("array", items=item)


def named(item: Schema) -> Schema:
    """A mapping whose keys the user chooses."""
    return of_type("object", additionalProperties=item)


def either(first: Schema, second: Schema) -> Schema:
    """For two that share no type, so that the keywords of each say nothing of the other's data."""
    return first | second | of_type(*first["type"], *second["type"])


def one_or_list(item: Schema) -> Schema:
    return either(item, list_of(item))


def any_of(schemas: Sequence[Schema]) -> Schema:
    distinct = [schema for i, schema in enumerate(schemas) if schema not in schemas[:i]]
    if all("enum" in schema for schema in distinct):
        return among(dict.fromkeys(w for s in distinct for w in s["enum"] if w is not None))
    return distinct[0] if len(distinct) == 1 else {"anyOf": distinct}


def described(description: str, schema: Schema) -> Schema:
    return {"description": description} | schema


@dataclass(frozen=True)
class Variant:
    """The fields that a mapping has if its `key` meets `test`."""

    name: str
    key: str
    test: Schema
    fields: Mapping[str, Schema]


@dataclass(frozen=True)
class Definitions:
    """The named parts of one schema."""

    parts: dict[str, Schema] = field(default_factory=dict)
    in_overlay: bool = False
    """Whether these are for a sensitivity, where `*` stands for every key."""

    def refer(self, name: str, types: Sequence[str], build: Callable[[], Schema]) -> Schema:
        """A reference to a part, which is built once, and may refer to itself."""
        name += "_overlay" * self.in_overlay
        if name not in self.parts:
            self.parts[name] = {}
            self.parts[name] = build()
        # Draft 7 ignores whatever stands beside a $ref, such as a description.
        return of_type(*types, allOf=[{"$ref": f"#/definitions/{name}"}])

    def only(self, fields: Mapping[str, Schema], patterns: Mapping[str, Schema] = {}) -> Schema:
        """Refuses any key but the fields, and those that match a pattern."""
        if self.in_overlay:
            patterns = {**patterns, r"^\*$": {"description": "Every key of this mapping."}}
        others = {"patternProperties": dict(patterns)} if patterns else {}
        return {"properties": dict(fields), **others, "additionalProperties": False}

    def mapping(self, fields: Mapping[str, Schema]) -> Schema:
        return of_type("object") | self.only(fields)

    def variants(self, variants: Sequence[Variant], otherwise: Schema) -> Schema:
        """`otherwise` has all their fields, for a mapping that leaves the telling key to another file."""
        tests, cases = [], []
        for variant in variants:
            test = described(variant.fields[variant.key]["description"], variant.test)
            tests.append(
                {"type": "object", "required": [variant.key], "properties": {variant.key: test}}
            )
            foreign = "|".join(k for k in otherwise["properties"] if k not in variant.fields)
            removed = described(
                "Null removes it from a file that this one extends.",
                {"type": "null", "errorMessage": f"This is not a field of {variant.name}."},
            )
            own = self.only(variant.fields, {f"^({foreign})$": removed})
            cases.append({"if": tests[-1], "then": own})
        # Not by anyOf, which makes yaml-language-server lose the description of the mapping's key.
        is_none_of_them = {"allOf": [{"not": test} for test in tests]}
        return {"allOf": [*cases, {"if": is_none_of_them, "then": otherwise}]}
