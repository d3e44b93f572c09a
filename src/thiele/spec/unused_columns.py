"""Notes on the columns that a run leaves unused, though their names suggest that it should not."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from thiele.readers.sheet import Sheet
from thiele.spec.point_columns import OWN_NAMES
from thiele.spec.point_dates import ROUNDED_DOWN
from thiele.spec.subjects import Subject

_KNOWN = (*OWN_NAMES, "issue_date", "date_of_birth", "date_of_birth_2", ROUNDED_DOWN)
_HEADS = "polic(y|ies)|pols?|lives|contracts|members|units|cases"
_MEANINGS = {
    "duration_months": (
        r"\bdur(ation\w*|n|s)?\b|elapsed|\b(months?|mths?|years?|yrs?) ?(in ?force|if|since|run|completed)\b"
        r"|^pol(icy)? ?(year|yr|month|mth)s?$",
        "the whole months since issue (not the years)",
    ),
    "count": (
        rf"count\b(?<!account)(?<!discount)|\bcnt\b|^(n|weights?|in ?force)$|^(policies|pols|lives|contracts|members)$"
        rf"|\b(no|num|number|n|nr|nb|init) ?(of )?({_HEADS})\b|\b(policies|pols|lives) ?(if|in ?force)\b",
        "the number of policies",
    ),
    "date_of_birth": (r"\bbirth|\bborn\b|\bdob\b|^d o b$", "the date of birth"),
    "issue_date": (
        r"\bdate\b|[a-z]{3}(?<!up)(?<!man)date\b|\bdt\b|^(issued|issue (year|month))\b|commencement|inception",
        "the date of issue",
    ),
}
"""For each of our columns, a pattern for the headings that may mean it, and what it holds."""
_INSTEAD = {
    "date_of_birth": "issue_age",
    "issue_date": "duration_months",
    "duration_months": "issue_date",
}
"""The column that does the work of each, where it is given."""
_OTHER_DATES = re.compile(
    "matur|expir|\\bend|cease|valuation|extract|paid|next|last|review|retire|death|exit|lapse|hire"
)


def unused_columns(sheet: Sheet, used: Collection[str], subject: Subject) -> Iterator[str]:
    """`used` are the names that the run's formulas and settings mean a column by."""
    headings = [sheet.headings.get(n, n) for n in sheet.names if n not in used and n not in _KNOWN]
    meant = sorted((ours, heading) for heading in headings if (ours := _meaning(heading)))
    for ours, heading in meant:
        start = f"{sheet.origin}: the column {heading} is not used"
        if ours in subject.refused:
            continue
        if ours in sheet.headings:
            yield f"{start}, since there is also {sheet.headings[ours]}."
        elif (given := _INSTEAD.get(ours)) in sheet.headings:
            yield f"{start}, since there is also {sheet.headings[str(given)]}."
        else:
            yield f"{start}. If it is {_MEANINGS[ours][1]}, add columns: {{{ours}: {heading}}}."


def _meaning(heading: str) -> str | None:
    """The column of ours that a heading may stand for."""
    words = " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower()))
    ours = next((name for name, (sign, _) in _MEANINGS.items() if re.search(sign, words)), None)
    return None if ours == "issue_date" and _OTHER_DATES.search(words) else ours
