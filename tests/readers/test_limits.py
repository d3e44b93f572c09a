"""Input past a limit is refused, without first using up the machine's memory."""

import json
import subprocess
import sys

import openpyxl
import pytest
from support import ACCEPTANCE

CAPPED = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
import thiele
for file in sys.argv[1:]:
    try:
        thiele.run(file, threads=1)
        print(json.dumps("accepted"))
    except thiele.InputError as error:
        print(json.dumps(str(error)))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_each_limit_holds_under_a_cap_on_memory(write, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", 1
    book.save(tmp_path / "sparse.xlsx")
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    write(
        "laughs.xml",
        f'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e0 "x">{entities}]><XTbML>&e10;</XTbML>',
    )
    write("wide.csv", ",".join(f"c{i}" for i in range(5000)) + "\n" + ",".join("1" * 5000))
    write("keys.csv", "a,b,c,r\n" + "".join(f"{i},{i},{i},1\n" for i in range(2000)))
    cases = {
        "aliases": "a0: &a0 [1, 1]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(30)),
        "nested over": "basis: " + "[" * 600 + "]" * 600,
        "inside its own anchor": "basis: &a {lapse: *a}",
        "bytes": "#" * 2_000_000,
        "characters long": "basis: {lapse: " + "0 + " * 5000 + "0}",
        "entries": "basis: {lapse: [" + "0, " * 6000 + "0]}",
        "one from the next": "product: {define: {"
        + "".join(f"a{i}: a{i + 1}, " for i in range(500))
        + "a500: 1}}",
        "years from 0 to 200": "product: {term: 1e9}",
        "less than or equal to 200": "basis: {max_age: 1000000000}",
        "grid has over": "model_points: {grid: {"
        + ", ".join(f"a{i}: {{from: 0, to: 999}}" for i in range(9))
        + "}}",
        "whole number of months": "model_points: [{id: 1, issue_age: 60, duration_months: -1e9}]",
        "stray cell": "model_points: sparse.xlsx",
        "columns": "model_points: wide.csv",
        "entities": "basis: {mortality: {table: laughs.xml}}",
        "combinations": "basis: {lapse: {table: keys.csv, keys: {a: t, b: t, c: t}}}",
        "at most 40": "product: {kind: ccrc, premium: null, death_benefit: null, monthly_fee: 1, levels: "
        + str([f"s{i}" for i in range(99)])
        + "}",
    }
    files = [
        write(f"{i}.yaml", f"extends: {ACCEPTANCE / 'term.yaml'}\n{text}")
        for i, text in enumerate(cases.values())
    ]
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *files], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    for words, line in zip(cases, done.stdout.splitlines(), strict=True):
        assert words in json.loads(line)
