"""Writes workbooks, changes their inputs, and has LibreOffice recalculate them."""

import os
import shutil
import subprocess

import openpyxl
import pytest


def recalculated(files, folder):
    """Each workbook with its values as LibreOffice works them out. One start-up serves them all."""
    office = shutil.which("soffice") or shutil.which("libreoffice")
    if office is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [
        office,
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        folder / "fresh",
        *files,
    ]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [
        openpyxl.load_workbook(folder / "fresh" / file.name, data_only=True, read_only=True)
        for file in files
    ]


def edited(result, folder, name, changes):
    """Saving by openpyxl drops every cached value, so what is read back has been recalculated."""
    result.write(folder / name, report=False, workbook=True)
    book = openpyxl.load_workbook(folder / name / "workbook.xlsx")
    for defined, value in changes.items():
        ((sheet, cell),) = book.defined_names[defined].destinations
        book[sheet][cell] = value
    book.save(folder / f"{name}.xlsx")
    return folder / f"{name}.xlsx"


def total_npv(book):
    return next(row[3] for row in book["Summary"].values if row and row[0] == "Total")


def errors_in(book):
    cells = (cell for sheet in book for row in sheet.values for cell in row)
    return [cell for cell in cells if isinstance(cell, str) and cell.startswith("#")]


def formulas_in(file):
    book = openpyxl.load_workbook(file, read_only=True)
    cells = (cell for sheet in book for row in sheet.values for cell in row)
    return [cell for cell in cells if isinstance(cell, str) and cell.startswith("=")]
