"""Settings, such as `--set basis.interest=4%`, each of which changes one field of a spec."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from thiele.errors import Place, bad_input, shown, suggest
from thiele.spec.documents import Documents, lost_adjustments
from thiele.spec.yaml_file import parse_yaml
from thiele.values.located import as_written, located, place_of


def with_setting(raw: Any, setting: str, documents: Documents) -> Any:
    """The run with one `path.to.field=value` changed. A bare parameter name will do as the path."""
    path, equals, text = (part.strip() for part in setting.partition("="))
    place = Place(origin="--set", field=path)
    if not equals or not path:
        fix = "Write it as --set basis.interest=4%."
        raise bad_input(Place(origin="--set"), f"{shown(setting)} has no value.", fix)
    keys = path.split(".")
    homes = parameters_of(raw.get("product"))
    keys = ["product", *keys] if keys[0] == "parameters" else keys
    if path in homes or (
        keys[:2] == ["product", "parameters"] and len(keys) == 3 and "product" in raw
    ):
        name = path if path in homes else keys[2]
        _require_parameter(homes, name, place)
        keys = ["product", *homes[name], "parameters", name]
    changed = documents.expand(_set(raw, keys, parse_yaml(text, place), place), "run")
    documents.notes += lost_adjustments(raw, changed)
    return changed


def parameters_of(product: Any) -> dict[str, tuple[str, ...]]:
    """The parameters of a product as it is written, each with the path to the rider that has it, if any."""
    if not isinstance(product, dict):
        return {}
    riders = product.get("riders") if isinstance(product.get("riders"), dict) else {}
    holders: dict[tuple[str, ...], Any] = {
        ("riders", n): rider for n, rider in (riders or {}).items()
    }
    holders[()] = product
    return {
        str(name): path
        for path, holder in holders.items()
        if isinstance(holder, dict) and isinstance(holder.get("parameters"), dict)
        for name in holder["parameters"]
    }


def require_field(run: Mapping[str, Any], setting: str, fields: Collection[str]) -> None:
    """Refuses a misspelt parameter, or a field of the basis or product that is set on the run."""
    path = setting.partition("=")[0].strip()
    head, parts = path.partition(".")[0], {part: run.get(part) for part in ("basis", "product")}
    known = [*fields, *parameters_of(parts["product"])]
    if "=" not in setting or head in (*known, "", "parameters", "extends") or path in known:
        return
    owners = [part for part, own in parts.items() if isinstance(own, dict) and head in own]
    fix = f"Did you mean '{owners[0]}.{path}'?" if owners else suggest(head, known)
    message = f"{shown(head)} is not a field of the run, or a parameter."
    raise bad_input(Place(origin="--set", field=path), message, fix)


def _require_parameter(parameters: Mapping[str, Any], name: str, place: Place) -> None:
    if name not in parameters:
        fix = suggest(name, parameters) or "Declare it under the product's parameters."
        raise bad_input(place, f"{shown(name)} is not a parameter of the product.", fix)


def _set(raw: Any, keys: list[str], value: Any, place: Place) -> Any:
    if not keys:
        return value
    key, *rest = keys
    if isinstance(raw, list):
        if not (key.isdecimal() and 1 <= int(key) <= len(raw)):
            raise bad_input(place, f"{shown(key)} is not an item.", f"Count from 1 to {len(raw)}.")
        items = list(raw)
        items[int(key) - 1] = _set(raw[int(key) - 1], rest, value, place)
        return located(items, place_of(raw))
    fields = dict(raw) if isinstance(raw, dict) else {}
    name = next((name for name in fields if as_written(name) == key), located(key, place))
    if value is None and not rest and name in fields:
        del fields[name]
    else:
        fields[name] = _set(fields.get(name), rest, value, place)
    return located(fields, place_of(raw, place) if isinstance(raw, dict) else place)
