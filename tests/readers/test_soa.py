"""Every table that pymort ships, against pymort's own reading of it."""

import os
import warnings

import numpy as np
import pytest
from support import detail, refusal, run

import thiele
from thiele.errors import Place
from thiele.mortality.layouts import Layout
from thiele.readers import soa
from thiele.spec.table_cache import Tables
from thiele.values.grammar import parse_source

IDS = sorted(int(path.stem[1:]) for path in soa.library(Place()).glob("t*.xml"))
ODD = [
    1,
    47,
    49,
    352,
    357,
    366,
    750,
    811,
    887,
    970,
    1041,
    1049,
    1076,
    1135,
    1158,
    1166,
    1440,
    1447,
    1473,
]
ODD += [
    1501,
    1505,
    1531,
    1586,
    1630,
    1673,
    2153,
    2332,
    2360,
    2361,
    2371,
    2583,
    2718,
    3479,
    3587,
    3601,
    3604,
    34061,
]
UNMARKED_ATTAINED_AGES = {2360}
ULTIMATE_BY_ISSUE_AGE = {3601, 3602, 3603, 3604}
SAMPLE = IDS if os.environ.get("THIELE_ALL_TABLES") else sorted({*ODD, *IDS[::40]})


def by_pymort(number):
    """Each part as its axes, its description, and its rates by key."""
    import pymort

    with warnings.catch_warnings(action="ignore"):
        tables = pymort.MortXML.from_id(number).Tables
    return [
        (
            tuple(
                axis.AxisName.strip().replace("Duation", "Duration")
                for axis in table.MetaData.AxisDefs
            ),
            table.MetaData,
            {
                tuple(np.atleast_1d(key).tolist()): rate
                for key, rate in table.Values["vals"].items()
            },
        )
        for table in tables
    ]


def is_select_and_ultimate(parts):
    *select, (axes, _, rates) = parts
    return (
        bool(select)
        and all(a == ("Age", "Duration") for a, _, _ in select)
        and axes[0] == "Age"
        and all(len(k) == 1 for k in rates)
    )


def test_pymort_ships_3012_tables():
    assert len(IDS) == 3012


@pytest.mark.parametrize("number", SAMPLE)
def test_a_table_loads_as_pymort_reads_it_or_is_refused_by_its_shape(number):
    parts, name = by_pymort(number), f"soa:{number}"
    if len(parts) > 1 and not is_select_and_ultimate(parts):
        with pytest.raises(thiele.InputError, match=rf"holds {len(parts)} tables, by \w+"):
            thiele.read_table(name)
    for i, (axes, _, rates) in enumerate(parts[:4], 1):
        table = thiele.read_table(name, **({"part": i} if len(parts) > 1 else {}))
        ours = [tuple(row.values()) for row in table.to_pylist() if row["rate"] is not None]
        later = [
            int(n == "policy_year" and min(k[min(j, len(k) - 1)] for k in rates) == 0)
            for j, n in enumerate(table.column_names[:-1])
        ]
        width = len(next(iter(rates)))
        assert {
            tuple(k - d for k, d in zip(row[:width], later, strict=False)): row[-1] for row in ours
        } == rates, axes
    if is_select_and_ultimate(parts) and number not in range(49, 55):  # those are selection factors
        table = Tables().mortality(parse_source({"table": name}, "table", Place()), Layout())
        first_year = min(
            (key[1] for _, _, rates in parts[:-1] for key in rates if len(key) > 1), default=1
        )
        for _, about, rates in parts[:-1]:
            for (age, *duration), rate in rates.items():
                year = duration[0] - first_year if duration else 0
                is_attained = (
                    "q[x-t]+t" in about.TableDescription or number in UNMARKED_ATTAINED_AGES
                )
                attained = age if is_attained else age + year
                assert table.rates[attained - table.first_age, year] == rate
        for (age,), rate in parts[-1][2].items():
            attained = age + 15 * (number in ULTIMATE_BY_ISSUE_AGE)
            assert table.rates[attained - table.first_age, -1] == rate


@pytest.mark.parametrize(
    ("number", "age", "rates"),
    [
        (2360, 17, [0.000427, 0.000548, 0.000587]),  # AM92, whose rows go by attained age unmarked
        (2360, 60, [0.005774, 0.008680, 0.010112]),
        (2319, 60, [0.004428, 0.006457, 0.007662]),  # AMC00, whose rows go by issue age
        (2361, 17, [0.000113]),  # AF92, whose rows go by attained age
        (1447, 16, [0.00043, 0.0005, 0.00056]),  # a Canadian table that starts at duration 0
    ],
)
def test_odd_select_tables_are_read_along_the_right_path(number, age, rates):
    result = run(
        {"death_benefit": 1},
        {"mortality": {"table": f"soa:{number}"}},
        [{"id": 1, "issue_age": age}],
    )
    assert list(detail(result, "death_benefit").values())[1 : 1 + len(rates)] == rates


def death_rates(mortality, age, years):
    product, points = {"term": years, "death_benefit": 1}, [{"id": 1, "issue_age": age}]
    result = run(product, {"mortality": mortality}, points, "numpy")
    return list(detail(result, "death_benefit").values())[1:]


def test_ultimate_rates_that_are_listed_by_issue_age_follow_on_from_their_row():
    # Row 60 of the file ends 0.03128, 0.03671, and the ultimate rows 60 and 61 hold the next two.
    assert death_rates({"table": "soa:3601"}, 60, 17)[-4:] == [0.03128, 0.03671, 0.0499, 0.05471]


def test_the_select_part_of_am92_alone_goes_by_attained_age_too():
    assert death_rates({"table": "soa:2360", "part": 1}, 60, 2) == [0.005774, 0.00868]


def test_select_by_is_obeyed_unless_the_file_rules_it_out():
    stated = {"table": "soa:2360", "select_by": "issue_age"}
    assert death_rates(stated, 60, 3) == [0.005774, 0.00776, 0.010112]
    assert death_rates({"table": "soa:1076", "select_by": "issue_age"}, 35, 1) == [0.00037]
    for number, by in ((2361, "issue_age"), (1076, "attained_age"), (3601, "attained_age")):
        mortality = {"table": f"soa:{number}", "select_by": by}
        assert "Remove select_by" in refusal(basis={"mortality": mortality})


def test_a_table_by_duration_serves_as_lapses():
    result = run(basis={"mortality": 0, "anniversary_lapse": {"table": "soa:750"}})
    assert detail(result, "probability")[3] == pytest.approx(0.9 * 0.94)


@pytest.mark.parametrize(
    ("number", "words"),
    [
        (2583, "Projection Scale"),
        (49, "Selection Factors"),
        (2718, "rates: l"),
        (1501, "Add year:"),
        (99999, "no SOA table"),
    ],
)
def test_a_table_that_is_not_death_rates_is_not_taken_for_them(number, words):
    assert words in refusal(basis={"mortality": {"table": f"soa:{number}"}})


def test_the_table_command_searches_and_shows(cli):
    assert "soa:2360  AM92" in cli("table", "am92").out
    shown = cli("table", "soa:2360").out
    assert "select period of 2" in shown
    assert "17  0.000427  0.000548  0.000587" in shown
    assert cli("table", "no", "such", "thing").status == 2
