"""A scenario as link parameters: the version and the changed values, under dotted keys."""

import json
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from ..errors import LongviewError
from . import DEFAULT, SETTINGS, SOURCE_KEYS, Scenario, unknown_key

VIEW_PREFIX = "view."


def encode(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{key}:{encode(entry)}" for key, entry in value.items()) or "none"
    if isinstance(value, tuple | list):
        if any("," in str(entry) for entry in value):
            return json.dumps(list(value), ensure_ascii=False)
        return ",".join("" if entry is None else encode(entry) for entry in value)
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def decode(key: str, text: str) -> Any:
    """The value that a link's text stands for. JSON is understood too; validation is left to the scenario."""
    setting, text = SETTINGS[key], text.strip()
    if text in ("", "null"):
        return DEFAULT.get(key) if text == "" else None
    if setting.kind in ("source", "population"):
        return text
    if text[0] in "[{":
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            return text
    if setting.kind in ("weights", "curve"):
        pairs = [re.split(r"[:=]", pair) for pair in re.split(r"[,;]", text) if pair.strip() and text != "none"]
        return {a.strip(): b.strip() for a, b in pairs} if all(len(pair) == 2 for pair in pairs) else text
    if setting.kind in ("range", "order") and text != "auto":
        return re.split(r"[,–:-]", text)
    if setting.per_file or setting.kind in ("choices", "populations"):
        return [entry.strip() or None for entry in text.split(",")]
    return text


def changes(parameters: Mapping[str, str]) -> dict[str, Any]:
    """The scenario's keys among a link's parameters. Undotted strangers, such as a mailer's tags, are passed over."""
    if parameters.get("v", "1") != "1":
        raise LongviewError("This link was made by a newer Longview. Update Longview to open it.")
    values: dict[str, Any] = {"name": parameters["name"]} if parameters.get("name") else {}
    for key, text in parameters.items():
        if key in SETTINGS:
            values[key] = decode(key, text)
        elif "." in key and not key.startswith(VIEW_PREFIX):
            raise unknown_key(key)
    return values


def from_link(parameters: Mapping[str, str]) -> Scenario:
    return DEFAULT.change(changes(parameters))


def to_parameters(scenario: Scenario) -> dict[str, str]:
    for key in SOURCE_KEYS:
        if isinstance(scenario.get(key), tuple):
            raise LongviewError(
                "This scenario names files by path, which only the command line can open. Upload those files, "
                "then remove the key or replace the paths by the upload's id.",
                key,
            )
    changed = {key: encode(scenario.get(key)) for key in SETTINGS if scenario.get(key) != DEFAULT.get(key)}
    return {"v": "1", **({"name": scenario.name} if scenario.name else {}), **changed}


def query(parameters: Mapping[str, str]) -> str:
    return urlencode(parameters, safe=",:")
