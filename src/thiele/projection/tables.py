"""The tables that a run reads, each read once."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from thiele.errors import Place, bad_input, listed, shown, suggest
from thiele.mortality.grammar import Table
from thiele.mortality.life import LAWS
from thiele.mortality.table import MortalityTable, SelectBy, table_of_sheet
from thiele.readers.files import read_sheet, sheet_of_frame
from thiele.readers.keyed import KeyedTable, keyed_table
from thiele.readers.sheet import Sheet
from thiele.values.evaluate import Names
from thiele.values.grammar import Lookup
from thiele.values.located import file_named


@dataclass
class Tables:
    mortalities: dict[object, MortalityTable] = field(default_factory=dict)
    sheets: dict[object, Sheet] = field(default_factory=dict)
    _keyed: dict[object, KeyedTable] = field(default_factory=dict)

    def _sheet(self, source: object, place: Place) -> Sheet:
        key = file_named(source) if isinstance(source, str | Path) else id(source)
        if key not in self.sheets:
            if isinstance(key, Path):
                self.sheets[key] = read_sheet(key, place)
            else:
                self.sheets[key] = sheet_of_frame(source, f"the table of {place.field}")
        return self.sheets[key]

    def mortality(self, table: Table, select_by: SelectBy | None) -> MortalityTable:
        if isinstance(table.source, str) and not Path(table.source).suffix:
            fix = suggest(table.source, LAWS)
            fix = fix if fix.startswith("Did") else f"Use {listed(LAWS)}, or the path of a file."
            raise bad_input(table.place, f"{shown(table.source)} is not a known table.", fix)
        sheet = self._sheet(table.source, table.place)
        key = (id(sheet), table.column, select_by)
        if key not in self.mortalities:
            self.mortalities[key] = table_of_sheet(sheet, table.column, select_by, table.place)
        return self.mortalities[key]

    def keyed(self, lookup: Lookup, names: Names) -> KeyedTable:
        """Keys left unsaid are the columns that bear a known name, and the rest hold the values."""
        sheet = self._sheet(lookup.table, lookup.place)
        known = (name for name in sheet.names if name != lookup.column and names.can_be_key(name))
        keys = tuple(lookup.keys or known)
        others = [name for name in sheet.names if name not in keys]
        if not keys:
            fix = f"Add keys: {{{sheet.names[0]}: a formula}}."
            raise bad_input(lookup.place, f"it is not clear how to look up {sheet.title}.", fix)
        if lookup.column is None and len(others) != 1:
            fix = f"Add column: with one of {listed(others or sheet.names, last='or')}."
            raise bad_input(
                lookup.place, f"it is not clear which column of {sheet.title} to use.", fix
            )
        column = lookup.column or others[0]
        key = (id(sheet), keys, column)
        if key not in self._keyed:
            self._keyed[key] = keyed_table(sheet, keys, column, lookup.place)
        return self._keyed[key]
