"""The formula parser. Nothing is ever given to `eval`.

From the loosest binding to the tightest: `a if c else b`, `or`, `and`, `not`, comparisons, `+ -`,
`* /`, a leading sign, `**` or `^` (to the right, so `-2^2` is -4), and `%` after a number.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

LONGEST = 10_000
DEEPEST = 50


@dataclass(frozen=True)
class Number:
    value: float
    text: str
    position: int


@dataclass(frozen=True)
class Word:
    """Text in quotes."""

    text: str


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function or an operator, with its operands."""

    function: str
    args: tuple[Expression, ...]


@dataclass(frozen=True)
class Chain:
    """Operators of one rank, applied from left to right. Flat, so that a long sum is not deep."""

    head: Expression
    rest: tuple[tuple[str, Expression], ...]


Expression = Number | Word | Name | Call | Chain


class FormulaError(ValueError):
    def __init__(self, message: str, fix: str = "") -> None:
        super().__init__(message, fix)
        self.message, self.fix = message, fix


COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = frozenset({"if", "else", "and", "or", "not"})
_RANKS = (("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/"))
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?(?:[ ]*%)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<word>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|<=|>=|==|!=|<>|\S)
    )""",
    re.VERBOSE,
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7\u00f7\u2018\u2019\u201c\u201d", "--*/''\"\"")
_ADVICE = {
    "%": "% means per cent and follows a number. For a remainder, write mod(a, b).",
    "=": "To compare, write ==. A formula has no leading =.",
    "<>": "Write != for 'is not equal to'.",
    ",": "Write numbers with a decimal point and no thousands separators: 1250.50.",
    "$": "Write amounts without a currency sign.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "if": "Write a condition as: a if condition else b.",
}


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    if len(text) > LONGEST:
        raise FormulaError(f"it is over {LONGEST:,} characters long", "Name its parts in define.")
    return _Parser(text).whole()


def number_in(text: str) -> float | None:
    """The number that the text is, such as `-1.5` or `5.5%`, or None if it is anything more."""
    try:
        expression = parse(text)
    except FormulaError:
        return None
    return expression.value if isinstance(expression, Number) else None


def names_in(expression: Expression) -> list[str]:
    match expression:
        case Name(name):
            return [name]
        case Call(_, parts):
            return [name for part in parts for name in names_in(part)]
        case Chain(head, rest):
            return [*names_in(head), *(name for _, part in rest for name in names_in(part))]
    return []


def is_after_separator(number: str) -> bool:
    """Whether it can only be what follows a thousands separator, as `000` and `050` are."""
    return bool(re.fullmatch(r"0[0-9]{2}(\.[0-9]*)?", number))


class _Parser:
    def __init__(self, text: str) -> None:
        self.tokens = [
            _Token(kind := str(match.lastgroup), match[kind], match.start(kind))
            for match in _TOKEN.finditer(text.rstrip().translate(_TYPOGRAPHY))
        ]
        self.tokens.append(_Token("end", "", len(text)))
        self.index = self.depth = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.index]

    def take(self, *texts: str) -> str:
        """Moves past the next token and returns it, if it is one of `texts`."""
        text = self.next.text
        if text not in texts:
            return ""
        self.index += 1
        return text

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected(f"'{text}'")

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.next
        if token.kind == "end":
            fix = "Complete it. Inside { } or [ ], put a formula that has a comma in quotes."
            return FormulaError(f"it ends where {wanted} should follow", fix)
        fix = _ADVICE.get(token.text, f"Write {wanted} there.")
        return FormulaError(
            f"'{token.text}' at character {token.position + 1} is out of place", fix
        )

    def deeper(self, levels: int) -> None:
        self.depth += levels
        if self.depth > DEEPEST:
            raise FormulaError(f"it is nested over {DEEPEST} deep", "Name its parts in define.")

    def whole(self) -> Expression:
        expression = self.conditional()
        if self.next.kind != "end":
            raise self.unexpected("an operator such as *")
        return expression

    def conditional(self) -> Expression:
        self.deeper(1)
        expression = self.chain(0)
        if self.take("if"):
            condition = self.chain(0)
            self.expect("else")
            expression = Call("if", (condition, expression, self.conditional()))
        self.deeper(-1)
        return expression

    def chain(self, rank: int) -> Expression:
        if rank == len(_RANKS):
            return self.signed()
        if _RANKS[rank] is COMPARISONS and self.take("not"):
            self.deeper(1)
            negation = Call("not", (self.chain(rank),))
            self.deeper(-1)
            return negation
        head, rest = self.chain(rank + 1), []
        while operator := self.take(*_RANKS[rank]):
            rest.append((operator, self.chain(rank + 1)))
        return Chain(head, tuple(rest)) if rest else head

    def signed(self) -> Expression:
        if sign := self.take("+", "-"):
            operand = self.nested_signed()
            if isinstance(operand, Number) and sign == "-":
                return Number(-operand.value, f"-{operand.text}", operand.position)
            return Call("negative", (operand,)) if sign == "-" else operand
        base = self.atom()
        return Call("**", (base, self.nested_signed())) if self.take("**", "^") else base

    def nested_signed(self) -> Expression:
        self.deeper(1)
        operand = self.signed()
        self.deeper(-1)
        return operand

    def atom(self) -> Expression:
        token = self.next
        if self.take("("):
            expression = self.conditional()
            self.expect(")")
            return expression
        if token.kind not in ("number", "name", "word") or token.text in KEYWORDS:
            raise self.unexpected("a number or a name")
        self.index += 1
        if token.kind == "number":
            return _number(token)
        if token.kind == "word":
            return Word(token.text[1:-1])
        if not self.take("("):
            return Name(token.text)
        args = [self.conditional()]
        while self.take(","):
            if is_after_separator(self.next.text):
                message = f"{self.next.text} looks like the end of a larger number"
                raise FormulaError(message, _ADVICE[","])
            args.append(self.conditional())
        self.expect(")")
        return Call(token.text, tuple(args))


def _number(token: _Token) -> Number:
    # Decimal, so that 1.1% is the same number as 0.011.
    value = float(Decimal(token.text.rstrip("% ")).scaleb(-2 if token.text.endswith("%") else 0))
    if not math.isfinite(value):
        raise FormulaError(f"{token.text} is too large", "Write a number below 1e308.")
    return Number(value, token.text, token.position)
