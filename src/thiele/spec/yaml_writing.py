"""Writes located data as YAML that reads back the same from another folder."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from thiele.output_folder import relative_path
from thiele.values.located import FILE_KEYS, as_written, file_named, plain


def moved_to(folder: Path, raw: Any, key: object = None) -> Any:
    """The data in built-in types, with each path as it would be written in a file in `folder`."""
    if isinstance(raw, dict):
        return {_as_key(name): moved_to(folder, item, name) for name, item in raw.items()}
    if isinstance(raw, list):
        return [moved_to(folder, item) for item in raw]
    if key in FILE_KEYS and isinstance(raw, str | Path) and file_named(raw).is_file():
        return relative_path(file_named(raw), folder)
    return plain(raw)


def _as_key(key: Any) -> Any:
    """A code such as `007` stays as it was typed."""
    return plain(key) if as_written(key) == str(plain(key)) else "".join(as_written(key))


def as_yaml(data: Any) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.width, yaml.allow_unicode = False, 200, True
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.representer.ignore_aliases = lambda _: True
    yaml.dump(data, text)
    return text.getvalue()
