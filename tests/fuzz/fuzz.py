"""Fuzzes one parser, which may accept its input or refuse it clearly, and do nothing else.

pip install atheris
python tests/fuzz/fuzz.py csv -max_total_time=60
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["thiele"]):
    import thiele
    from thiele.errors import Place
    from thiele.mortality.layouts import Layout
    from thiele.readers import bands, dates, numbers
    from thiele.spec.table_cache import Tables
    from thiele.values import formula
    from thiele.values.grammar import parse_source, parse_value

WORK = Path(tempfile.mkdtemp())
AXES = "".join(
    f'<AxisDef id="{a}"><MinScaleValue>1</MinScaleValue></AxisDef>' for a in ("Age", "Duration")
)
SEEDS = {
    "formula": "min(400 + 20% * premium, 2 ^ -t) if sex == 'M' and not 1 < age <= 2.5e1 else 0",
    "cell": "($1,250.00%)\n4 Mar 2021 10:00\n03/04/2021\n30-39",
    "yaml": (Path(__file__).parent.parent / "acceptance" / "critical-illness.yaml").read_text(),
    "csv": 'Title\nage,duration,"q"\n60,1,0.1\n60,2,"1,5%"\n61,ult,1\n',
    "prophet": "NUMLINES,2\nVARIABLE_TYPES,T1,N,Ddd/mm/yyyy\n!2,age,q\n&,a,b\n*,60,0.1\n*,61,1\nend",
    "hmd": "UK, Death rates\tLast modified: x\n\n Year Age mx\n 2016 0 0.1\n 2016 1+ .\n",
    "xtbml": f'<XTbML><TableName>a</TableName><Table><ScalingFactor>0</ScalingFactor>{AXES}<Axis t="1"><Y t="1">.1</Y>'
    f'</Axis></Table><Table>{AXES}<Y t="2">1</Y></Table></XTbML>',
    "soa_csv": "Table Name:,a\nTable Identity:,1\nTable # ,1\nScaling Factor:,0\nx->id:,Age,Duration\n"
    "Row\\Column,1,2\n1,.1,.2\nTable # ,2\nx->id:,Age\nRow\\Column,1\n3,1\n",
}


def one_formula(data):
    with suppress(formula.FormulaError):
        formula.parse(data.decode("utf-8", "replace"))


def one_cell(data):
    for text in data.decode("utf-8", "replace").split("\n"):
        numbers.readings(text), dates.readings(text), bands.band(text)


def one_run(data):
    (file := WORK / "run.yaml").write_bytes(data)
    with suppress(thiele.InputError):
        thiele.run(file, backend="numpy")


def one_table(data):
    (file := WORK / "table.txt").write_bytes(data)
    tables, source = Tables(), parse_source({"table": file}, "table", Place())
    for use in (
        lambda: tables.mortality(source, Layout(select_by="issue_age")),
        lambda: tables.scale(source, 2020),
        lambda: tables.curve(parse_value({"curve": file})),
    ):
        with suppress(thiele.InputError):
            use()


if __name__ == "__main__":
    name, corpus = sys.argv[1], WORK / "corpus"
    corpus.mkdir()
    (corpus / "seed").write_text(SEEDS[name])
    target = {"formula": one_formula, "cell": one_cell, "yaml": one_run}.get(name, one_table)
    atheris.Setup(
        [sys.argv[0], str(corpus), f"-artifact_prefix={WORK}/", "-timeout=20", *sys.argv[2:]],
        target,
    )
    atheris.Fuzz()
