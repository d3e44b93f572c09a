"""The parser on formulas drawn from a seed."""

import random

import pytest
from support import detail, run

from thiele.values.formula import FormulaError, parse


def drawn(rng, depth):
    """A formula that means the same in Python, which then serves as the oracle."""
    if depth == 0:
        return rng.choice(["2", "3.5", "0.25", "age", "t", "7"])
    a, b, c = (drawn(rng, rng.randrange(depth)) for _ in range(3))
    forms = [f"{a} + {b}", f"{a} - {b}", f"{a} * {b}", f"{a} / (1 + abs({b}))", f"-{a}", f"({a})"]
    forms += [
        f"min({a}, {b}, {c})",
        f"-abs({a}) ** 0.5 ** 2",
        f"({a} if {b} < {c} <= 9 or not t > 0 and 1 < 2 else {c})",
    ]
    return rng.choice(forms)


@pytest.mark.parametrize("seed", range(5))
def test_a_formula_means_what_it_would_in_python(seed):
    rng = random.Random(seed)
    formulas = {f"e{i}": drawn(rng, 5) for i in range(40)}
    result = run(
        basis={"expenses": {name: {"when": "year", "amount": f} for name, f in formulas.items()}},
        backend="numpy",
    )
    for name, formula in formulas.items():
        assert detail(result, name)[3] == pytest.approx(eval(formula, {"age": 62, "t": 2})), formula


def test_any_text_is_either_parsed_or_refused_with_a_fix():
    rng, parts = (
        random.Random(0),
        [*"()+-*/^%,.<>=!'\" 019e_", "if", "else", "not", "and", "min", "age", "\n", "é", "1e999"],
    )
    refused = 0
    for _ in range(5000):
        try:
            parse("".join(rng.choices(parts, k=rng.randint(0, 9))))
        except FormulaError as error:
            refused += 1
            assert error.fix
    assert 1000 < refused < 5000
