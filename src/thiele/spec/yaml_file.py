"""Reads YAML 1.2 into plain data that knows its lines."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

from ruamel.yaml import YAML, nodes
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from thiele.errors import InputError, Place, bad_input, shown
from thiele.values.located import as_written, located, place_of

MOST_ITEMS = 200_000
"""Counted with every alias written out in full."""
DEEPEST = 40

_WHOLE = re.compile(r"[-+]?[0-9]{1,18}(_[0-9]{3})*")
_REAL = re.compile(r"[-+]?([0-9]{1,40}(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_ADVICE = {
    "'\\t'": "Indent with spaces, not tabs.",
    "undefined alias": "Define the anchor (&name) above this line, or put the text in quotes.",
    "mapping values are not allowed": "Check the indentation, and put text with ': ' in quotes.",
    "escape": "In double quotes a backslash is special. Write a path with / or in single quotes.",
    "flow": "Check that each { and [ is closed, and put a formula with brackets in quotes.",
}


def parse_yaml(text: str, origin: Place) -> Any:
    try:
        root = _compose(text)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = " ".join(filter(None, [error.context, error.problem]))
        if error.context_mark and mark and error.context_mark.line != mark.line:
            problem += f" (it starts on line {error.context_mark.line + 1})"
        fix = next(
            (fix for sign, fix in _ADVICE.items() if sign in problem), "Check the indentation."
        )
        place = replace(origin, line=mark.line + 1 if mark and origin.file else None)
        raise bad_input(place, f"this is not valid YAML: {problem}.", fix) from None
    except RecursionError:
        raise _too_deep(origin) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        message = f"this is not valid YAML: {str(error).splitlines()[0]}."
        raise bad_input(origin, message, "Save it as plain text.") from None
    return None if root is None else _Builder().build(root, origin, 0)


@lru_cache(maxsize=32)
def _compose(text: str) -> nodes.Node | None:
    yaml = YAML(typ="safe", pure=True)
    yaml.composer.warn_double_anchors = False
    root: nodes.Node | None = yaml.compose(text)
    return root


def _too_deep(place: Place) -> InputError:
    fix = "Flatten it, and make sure that no alias is inside its own anchor."
    return bad_input(replace(place, field=""), f"this is nested over {DEEPEST} deep.", fix)


class _Builder:
    def __init__(self) -> None:
        self.items = 0
        self.built: dict[int, tuple[Any, int]] = {}
        """What each node became, and its size. An alias is its anchor's data, with that place."""

    def build(self, node: nodes.Node, place: Place, depth: int) -> Any:
        if place.file:
            place = replace(place, line=node.start_mark.line + 1)
        if depth > DEEPEST:
            raise _too_deep(place)
        if id(node) in self.built:
            value, size = self.built[id(node)]
            self.items += size
        else:
            before = self.items
            self.items += 1
            value = self._new(node, place, depth)
            self.built[id(node)] = value, self.items - before
        if self.items > MOST_ITEMS:
            message = f"with its aliases written out, the file has over {MOST_ITEMS:,} items."
            raise bad_input(replace(place, field=""), message, "Put long tables in CSV files.")
        return value

    def _new(self, node: nodes.Node, place: Place, depth: int) -> Any:
        if not str(node.tag).startswith("tag:yaml.org,2002:") or "python" in str(node.tag):
            fix = "Remove it, or put text that starts with ! in quotes."
            raise bad_input(place, f"the tag {shown(str(node.tag))} has no meaning here.", fix)
        if isinstance(node, nodes.SequenceNode):
            items = enumerate(node.value, 1)
            return located([self.build(item, place.at(i), depth + 1) for i, item in items], place)
        if isinstance(node, nodes.MappingNode):
            return self._mapping(node, place, depth)
        text = node.value
        if isinstance(node, nodes.ScalarNode) and node.style is None:
            if text.lower() in _WORDS:
                return _WORDS[text.lower()]
            if _REAL.fullmatch(text):
                return located((int if _WHOLE.fullmatch(text) else float)(text), place, text)
        return located(text, place)

    def _mapping(self, node: nodes.MappingNode, place: Place, depth: int) -> Any:
        own: dict[Any, Any] = {}
        inherited: dict[Any, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, nodes.ScalarNode):
                raise bad_input(place, "a key must be a word or a number.", "Check the brackets.")
            at = place.at(key_node.value)
            key = self.build(key_node, at, depth + 1)
            value = self.build(value_node, at, depth + 1)
            if key == "<<":
                for other in reversed(value) if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise bad_input(at, "<< needs a mapping.", "Write <<: *anchor.")
                    inherited |= other
            elif key in own:
                line = place_of(next(other for other in own if other == key)).line
                message = f"{shown(as_written(key))} is written twice; it is also on line {line}."
                raise bad_input(place_of(key, at), message, "Keep one of them.")
            else:
                own[key] = value
        return located({k: v for k, v in inherited.items() if k not in own} | own, place)
