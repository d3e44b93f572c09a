"""The folders that ship with Thiele: templates and examples."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """In a wheel they are inside the package. In a checkout they are at its top."""
    inside = _PACKAGE / "shipped"
    return (inside if inside.is_dir() else _PACKAGE.parent.parent) / folder
