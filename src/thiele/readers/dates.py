"""Dates as people type them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from thiele.errors import InputError, Problem, bad_input, shown
from thiele.readers.sheet import Sheet

Dates = NDArray[np.datetime64]

_MONTHS = (
    "january february march april may june july august september october november december".split()
)
_TIME = re.compile(
    r"(?i)[ T]+[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)? ?([AP]M)?(Z|[-+][0-9]{2}:?[0-9]{2})?$"
)
_PARTS = re.compile(r"[0-9]+|[a-z]+")
_EXCEL_DAY_0 = date(1899, 12, 30)
FORMS = "Write a date such as 2021-03-04, with all four digits of its year."


def readings(text: str) -> dict[str, date]:
    """The dates that some text could be: with the day first (`dmy`), with the month first (`mdy`)."""
    text = _TIME.sub("", text.strip()).lower()
    if len(text) > 40 or not re.fullmatch(r"[a-z0-9 ,./-]*", text):
        return {}
    if re.fullmatch(
        r"[0-9]{3,5}(\.0*)?", text
    ):  # a spreadsheet's day number, unless it looks like a year
        days = int(float(text))
        is_day = 60 < days < 80_000 and not 1850 <= days <= 2200
        return dict.fromkeys(("dmy", "mdy"), _EXCEL_DAY_0 + timedelta(days)) if is_day else {}
    if re.fullmatch("[0-9]{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = [
        p
        for p in _PARTS.findall(text)
        if p not in ("st", "nd", "rd", "th", "of") and not p.endswith("day")
    ]
    named = [
        i for i, name in enumerate(_MONTHS, 1) for p in parts if len(p) >= 3 and name.startswith(p)
    ]
    numbers = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(numbers) + len(named) != 3 or len(named) > 1:
        return {}
    if len(numbers[0]) == 4:
        year, *rest = map(int, numbers)
        orders = dict.fromkeys(("dmy", "mdy"), (*named, *rest))
    elif len(numbers[-1]) == 4:
        *rest, year = map(int, numbers)
        orders = {"dmy": (*named, *reversed(rest)), "mdy": (*named, *rest)}
        if "." in text and not named:  # only those who put the day first use points
            del orders["mdy"]
    else:
        return {}
    found = {}
    for order, (month, day) in orders.items():
        if 1800 <= year <= 2300 and 1 <= month <= 12 and 1 <= day <= 31:
            try:
                found[order] = date(year, month, day)
            except ValueError:
                continue
    return found


def date_columns(sheet: Sheet, names: Iterable[str], *, strict: bool = True) -> dict[str, Dates]:
    """Columns as dates. One date that can be read only one way settles the order for them all.

    A cell that is empty or no date is an error, or if not `strict` is left as NaT.
    """
    read = {}
    for name in names:
        texts, codes = sheet.categories(name)
        read[name] = (texts, codes, [readings(text) for text in texts])
    proved = {next(iter(r)) for _, _, found in read.values() for r in found if len(r) == 1}
    order = sheet.reading.dates or (proved.pop() if len(proved) == 1 else "")
    if not order and proved:
        order = "dmy"  # both are proved, so the dates that need the other are reported
    columns, problems = {}, []
    for name, (texts, codes, found) in read.items():
        for i, choices in enumerate(found):
            if not order and len(set(choices.values())) > 1:
                a, b = (f"{d.day} {_MONTHS[d.month - 1].title()}" for d in choices.values())
                place = sheet.place(int(np.argmax(codes == i)), name)
                message = (
                    f"{shown(texts[i])} could be {a} or {b}, and no date in the file settles which."
                )
                raise bad_input(
                    place,
                    message,
                    "Add dates: dmy (day first) or dates: mdy beside the file's name.",
                )
        days = [choices.get(order or "dmy") for choices in found]
        columns[name] = np.array([*days, None], "datetime64[D]")[codes]
        for row in np.flatnonzero(np.isnat(columns[name]))[:5].tolist():
            code = codes[row]
            if code < 0:
                problems.append(Problem(sheet.place(row, name), "the cell is empty.", FORMS))
            else:
                what = (
                    f"a date in the order {order}, as the others are" if found[code] else "a date"
                )
                problems.append(
                    Problem(sheet.place(row, name), f"{shown(texts[code])} is not {what}.", FORMS)
                )
    if problems and strict:
        raise InputError(*problems)
    return columns


def whole_months(start: Dates, end: Dates) -> NDArray[np.int64]:
    """Completed months from one date to a later one. From 31 January, 28 February completes one."""
    start_month, end_month = start.astype("datetime64[M]"), end.astype("datetime64[M]")
    is_month_end = (end + 1).astype("datetime64[M]") != end_month
    is_short = (end - end_month < start - start_month) & ~is_month_end
    months: NDArray[np.int64] = (end_month - start_month).astype(np.int64) - is_short
    return months
