"""What the tests share: small runs to vary, and independent formulas to check them by."""

import math
from pathlib import Path

import numpy as np
import pytest

import thiele

ROOT = Path(__file__).parent.parent
ACCEPTANCE = ROOT / "tests" / "acceptance"
SHARED = ROOT.parent / "shared"


def shared(path):
    """A file of reference material that is not ours to ship."""
    if not (SHARED / path).exists():
        pytest.skip(f"the reference file {path} is not beside this checkout")
    return SHARED / path


def spec(product=None, basis=None, points=None, **fields):
    """A ten-year term run, with any part changed. None removes a field."""
    term = {"kind": "term", "term": 10, "premium": {"annual": 1500}, "death_benefit": 100000}
    product = product or {}
    return {
        "product": product if product.get("kind", "term") != "term" else term | product,
        "basis": {"mortality": 0.01, "interest": "5%"} | (basis or {}),
        "model_points": points or [{"id": 1, "issue_age": 60}],
        "step": "annual",
        "risk_discount_rate": "10%",
    } | fields


def run(product=None, basis=None, points=None, backend="auto", **fields):
    return thiele.run(spec(product, basis, points, **fields), backend=backend)


def refusal(*args, **kwargs):
    with pytest.raises(thiele.InputError) as error:
        run(*args, **kwargs)
    return str(error.value)


def column(table, name):
    return np.array(table[name].to_pylist(), dtype=float)


def detail(result, name, state=None, id=None):
    """A column of one model point's workings in one state, by step."""
    rows = result.detail.to_pylist()
    state, id = state or rows[0]["state"], rows[0]["id"] if id is None else id
    return {row["step"]: row[name] for row in rows if row["state"] == state and row["id"] == id}


def first(result, name):
    return result.policies[name][0].as_py()


def makeham_force(age):
    return 0.00022 + 2.7e-6 * 1.124**age


def makeham_survival(age, years):
    """The Standard Ultimate Survival Model, Dickson, Hardy and Waters (3rd ed.), section 3.9."""
    return math.exp(-0.00022 * years - 2.7e-6 * 1.124**age * (1.124**years - 1) / math.log(1.124))
