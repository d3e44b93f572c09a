"""Exponentials, logarithms and powers on whole vectors, to within one unit in the last place.

The C library's take one number at a time, and differ between systems. These use only the four
operations of arithmetic, so they give the same bits everywhere. A number is sometimes carried as a
*head* and a small *tail*, so that a power that can be held exactly, such as 10 ** 5, is exact.
The normal distribution function is built on them, and is good to a few units in the last place.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from functools import reduce

from thiele.engine.native.vectors import UNDEFINED, ZERO, Vectors
from thiele.engine.native.writer import Writer

Pair = tuple[str, str]
"""A head and its tail."""

_LOG2_HEAD = float.fromhex("0x1.62e42fee00000p-1")
"""It has 32 bits, so that it can be multiplied by any exponent without rounding."""
_LOG2_TAIL = float.fromhex("0x1.a39ef35793c76p-33")
_THIRDS_HEAD, _THIRDS_TAIL = 5461 / 2**13, 1 / (3 * 2**13)
"""Two thirds."""
_WHOLE = 1.5 * 2.0**52
"""Adding this rounds a number to a whole one, which is then in the sum's lowest bits."""
_FRACTION_BITS, _BIAS = 52, 1023
_TAIL_ABOVE = (
    0.5,
    0.7745864422684673,
    0.593622505281784,
    0.2890251937802246,
    0.09755914532019086,
    0.023578852194718634,
    0.004079880902416108,
    0.0004890230451704755,
    3.71241393193952e-05,
    1.3797065403188832e-06,
)
_TAIL_BELOW = (
    1.0,
    2.3470574453397934,
    2.559925909517861,
    1.7130085451582575,
    0.7811653729281736,
    0.2545851322600236,
    0.06032230019414397,
    0.010319801233083238,
    0.0012292574035971367,
    9.305641728717065e-05,
    3.4584114246670975e-06,
)
"""Two polynomials in t, whose ratio is exp(t^2 / 2) times the chance that a normal variable exceeds t.

They were fitted by reweighted least squares in 60 digits, to a relative error of 1e-16 from 0 to 39.
"""
_NO_TAIL = 39.0
"""The chance of exceeding this is too small to hold."""


def exp(v: Vectors, x: str) -> str:
    return _called(v, "exp", _exp, x, ZERO)[0]


def log(v: Vectors, x: str) -> str:
    return v.select(v.compare("olt", x, 0), UNDEFINED, v.add(*log_of_size(v, x)))


def log_of_size(v: Vectors, x: str) -> Pair:
    """The logarithm of `x` without its sign, with a head of 26 bits."""
    head, tail = _called(v, "log", _log, x, results=2)
    return head, tail


def power(v: Vectors, x: str, y: str, log_of_x: Pair) -> str:
    """x to the power of y. `log_of_x` is from `log_of_size`, and can be had once for many powers."""
    return _called(v, "power", _power, x, y, *log_of_x)[0]


def normal(v: Vectors, x: str) -> str:
    """The standard normal distribution function."""
    return _called(v, "normal", _normal, x)[0]


def inverse_power_of_two(v: Vectors, x: str) -> str:
    """1 over the least power of two that is not below `x`, which must be from 1 to 1e300."""
    fraction = (1 << _FRACTION_BITS) - 1
    rounded_up = v.on_bits("and", v.on_bits("add", v.bits(x), fraction), ~fraction)
    return v.from_bits(v.on_bits("sub", f"splat (i64 {2 * _bits_of(1.0)})", rounded_up))


def _called(
    v: Vectors, name: str, body: Callable[..., Sequence[str]], *args: str, results: int = 1
) -> list[str]:
    """The results of a function, which is written once however often it is called."""
    name, kind = f"{name}{v.width}", f"[{results} x {v.kind}]"
    if name not in v.writer.module:
        writer, parameters = Writer(v.writer.module), [f"%a{i}" for i in range(len(args))]
        packed = "poison"
        for i, result in enumerate(body(Vectors(writer, v.width), *parameters)):
            packed = writer.value(f"insertvalue {kind} {packed}, {v.kind} {result}, {i}")
        writer.define(name, ", ".join(f"{v.kind} {p}" for p in parameters), kind, packed)
    packed = v.writer.value(f"call {kind} @{name}({', '.join(f'{v.kind} {a}' for a in args)})")
    return [v.writer.value(f"extractvalue {kind} {packed}, {i}") for i in range(results)]


def _exp(v: Vectors, head: str, tail: str) -> list[str]:
    """2^k exp(r), where k is whole and r is at most half of log 2. Taylor's series gives exp(r)."""
    head = v.at_most(v.at_least(head, -750.0), 720.0)
    shifted = v.add(v.multiply(head, 1 / math.log(2)), _WHOLE)
    k = v.subtract(shifted, _WHOLE)
    r_head = v.subtract(head, v.multiply(k, _LOG2_HEAD))
    r_tail = v.subtract(tail, v.multiply(k, _LOG2_TAIL))
    r = v.add(r_head, r_tail)
    series = _polynomial(v, r, [1 / math.factorial(n) for n in range(2, 14)])
    rough = v.add(1.0, r_head)
    lost = v.add(v.add(v.subtract(1.0, rough), r_head), r_tail)
    result = v.add(rough, v.add(lost, v.multiply(v.multiply(r, r), series)))
    # In two factors, since 2^k itself may be too large or too small to hold.
    twice_biased = v.on_bits("sub", v.bits(shifted), _bits_of(_WHOLE) - 2 * _BIAS)
    half = v.on_bits("lshr", twice_biased, 1)
    for biased in (half, v.on_bits("sub", twice_biased, half)):
        result = v.multiply(result, v.from_bits(v.on_bits("shl", biased, _FRACTION_BITS)))
    return [result]


def _log(v: Vectors, x: str) -> list[str]:
    """k log 2 + log(1 + f), where log(1 + f) = 2 (s + s^3 / 3 + ...) and s = f / (2 + f)."""
    x = v.intrinsic("fabs", x)
    is_tiny = v.compare("olt", x, 2.0**-1000)
    bits = v.bits(v.select(is_tiny, v.multiply(x, 2.0**100), x))
    lifted = v.on_bits("add", bits, _bits_of(1.0) - _bits_of(math.sqrt(0.5)))
    biased = v.on_bits("lshr", lifted, _FRACTION_BITS)
    k = v.from_bits(v.on_bits("add", biased, _bits_of(_WHOLE)))
    k = v.subtract(k, v.select(is_tiny, _WHOLE + _BIAS + 100, _WHOLE + _BIAS))
    exponent = v.on_bits("shl", v.on_bits("sub", biased, _BIAS), _FRACTION_BITS)
    f = v.subtract(v.from_bits(v.on_bits("sub", bits, exponent)), 1.0)

    inverse = v.divide(1.0, v.add(f, 2.0))
    s_head = _head(v, v.multiply(f, inverse))
    f_head, twice = _head(v, f), v.add(s_head, s_head)
    left = v.subtract(v.subtract(f, twice), v.multiply(s_head, f_head))
    s_tail = v.multiply(v.subtract(left, v.multiply(s_head, v.subtract(f, f_head))), inverse)

    # A large exponent would magnify the rounding of 2 s^3 / 3, so most of it is taken exactly, from t.
    s, t = v.add(s_head, s_tail), _head(v, s_head, bits=13)
    square, t_square = v.multiply(s, s), v.multiply(t, t)
    t_cube, beyond = v.multiply(t_square, t), v.add(v.subtract(s_head, t), s_tail)
    rest_of_cube = v.multiply(beyond, v.add(v.add(square, t_square), v.multiply(s, t)))
    cubic = v.multiply(t_cube, _THIRDS_HEAD)
    series = _polynomial(v, square, [2 / n for n in range(5, 27, 2)])
    small = reduce(
        v.add,
        [
            v.multiply(t_cube, _THIRDS_TAIL),
            v.multiply(rest_of_cube, 2 / 3),
            v.multiply(k, _LOG2_TAIL),
            v.add(s_tail, s_tail),
            v.multiply(v.multiply(s, v.multiply(square, square)), series),
        ],
    )
    whole = v.multiply(k, _LOG2_HEAD)
    head = _head(v, reduce(v.add, [whole, twice, cubic, small]))
    tail = reduce(v.add, [v.subtract(whole, head), twice, cubic, small])

    is_zero = v.compare("oeq", x, 0.0)
    is_odd = v.either(is_zero, v.compare("ueq", x, math.inf))
    return [v.select(is_odd, v.select(is_zero, -math.inf, x), head), v.select(is_odd, 0.0, tail)]


def _power(v: Vectors, x: str, y: str, head: str, tail: str) -> list[str]:
    rough, y_head = v.multiply(y, head), _head(v, y)
    is_plain = v.compare("olt", v.intrinsic("fabs", rough), 800.0)
    small = v.add(v.multiply(v.subtract(y, y_head), head), v.multiply(y, tail))
    (size,) = _exp(
        v, v.select(is_plain, v.multiply(y_head, head), rough), v.select(is_plain, small, 0.0)
    )
    size = v.select(v.either(v.compare("oeq", y, 0.0), v.compare("oeq", head, 0.0)), 1.0, size)
    half = v.multiply(y, 0.5)
    is_even = v.compare("oeq", v.intrinsic("floor", half), half)
    is_whole = v.compare("oeq", v.intrinsic("floor", y), y)
    of_negative = v.select(is_even, size, v.select(is_whole, v.subtract(0.0, size), UNDEFINED))
    result = v.select(v.compare("olt", x, 0.0), of_negative, size)
    return [v.select(v.compare("uno", x, y), UNDEFINED, result)]


def _normal(v: Vectors, x: str) -> list[str]:
    """The square of t is taken as a head and a tail, since exp would magnify its rounding."""
    t = v.at_most(v.intrinsic("fabs", x), _NO_TAIL)
    head = _head(v, t)
    squares = v.multiply(head, head), v.multiply(v.subtract(t, head), v.add(t, head))
    (density,) = _exp(v, *(v.multiply(part, -0.5) for part in squares))
    ratio = v.divide(_polynomial(v, t, _TAIL_ABOVE), _polynomial(v, t, _TAIL_BELOW))
    beyond = v.multiply(density, ratio)
    return [v.select(v.compare("ogt", x, 0.0), v.subtract(1.0, beyond), beyond)]


def _head(v: Vectors, x: str, bits: int = 26) -> str:
    """The first bits of a number. Such numbers multiply without rounding, up to 53 bits in all."""
    return v.from_bits(v.on_bits("and", v.bits(x), -(1 << (_FRACTION_BITS + 1 - bits))))


def _polynomial(v: Vectors, x: str, coefficients: Sequence[str | float]) -> str:
    """By Estrin's scheme, which pairs the terms so that few operations wait for each other."""
    while len(coefficients) > 1:
        pairs = zip(coefficients[::2], coefficients[1::2], strict=False)
        unpaired = coefficients[len(coefficients) // 2 * 2 :]
        coefficients = [*(v.add(a, v.multiply(b, x)) for a, b in pairs), *unpaired]
        x = v.multiply(x, x)
    return str(coefficients[0])


def _bits_of(number: float) -> int:
    return int.from_bytes(struct.pack(">d", number))
