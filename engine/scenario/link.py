"""A scenario as link parameters: the version and the changed values, under dotted keys."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode

from ..errors import LongviewError
from . import DEFAULT, SETTINGS, SOURCE_KEYS, STATING_KEYS, Scenario, unknown_key
from .setting import NAMED_ORDERS
from .versions import DEFAULTS, NEWEST, known_version

VIEW_PREFIX = "view."
BASELINE = "baseline"  # the id of the saved scenario that figures are compared with
# The value in "key:value". A comma is its decimal mark unless it starts the next key.
_PAIRED = r"-?\d*(?:\.|,(?!\d+\s*[-–:=]))?\d+(?:e-?\d+)?"


def encode(value: Any) -> str:
    """Write a setting's value as the text of a link's parameter.

    >>> encode((60, 89)), encode({2020: 0.0, 2021: 0.5})
    ('60,89', '2020:0,2021:0.5')
    """
    if isinstance(value, dict):
        return ",".join(f"{key}:{encode(entry)}" for key, entry in value.items()) or "none"
    if isinstance(value, tuple | list):
        if any("," in str(entry) for entry in value):
            return json.dumps(list(value), ensure_ascii=False)
        return ",".join("" if entry is None else encode(entry) for entry in value)
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def link_text(key: str, value: Any) -> str | None:
    """Return a value as a link's parameter, or None where leaving the key out says the same in every version."""
    always_default = value == DEFAULT.get(key) and not any(key in table for table in DEFAULTS.values())
    return None if always_default else encode(value)


def _pairs(text: str) -> dict[int, str] | str:
    """From "2015:0,5; 2020-2022:0". Other text, or a repeated key, is left for the scenario to refuse."""
    entry = rf"(\d{{1,4}})(?:\s*[-–]\s*(\d{{1,4}}))?\s*[:=]\s*({_PAIRED})"
    pairs = [
        (key, value.replace(",", "."))
        for first, last, value in re.findall(entry, text[:4000])
        for key in range(int(first), min(int(last or first), int(first) + 300) + 1)
    ]
    whole = not re.sub(entry, "", text).strip(",; ")
    return dict(pairs) if whole and pairs and len(dict(pairs)) == len(pairs) else text


def rewrite_rates(text: str, rewrite: Callable[[float], str]) -> str:
    """Rewrite each rate in text that was meant as a yield curve, and leave the rest as it is."""
    return re.sub(rf"([:=]\s*)({_PAIRED})", lambda found: found[1] + rewrite(float(found[2].replace(",", "."))), text)


def decode(key: str, text: str) -> Any:
    """Return the value that a link's text stands for. JSON is understood too; validation is left to the scenario."""
    setting, text = SETTINGS[key], text.strip()
    if text in ("", "null"):
        return None
    if setting.kind in ("source", "population", "country", "reading", "label"):
        return text
    if text[0] in "[{":
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            return text
    if setting.kind in ("weights", "schedule", "curve"):
        return {} if text == "none" else _pairs(text)
    if setting.kind in ("range", "order") and text not in NAMED_ORDERS:
        return re.split(r"[,–:-]", text)
    if setting.per_file or setting.kind in ("choices", "populations", "keys"):
        return [entry.strip() or None for entry in text.split(",")]
    return text


def defaults_of(parameters: Mapping[str, str]) -> Scenario:
    """Return the scenario that a link's changes are laid over.

    Without `v`, a link that holds a scenario is version 1, and a bare one is the newest.
    """
    if (text := parameters.get("v")) is not None:
        return Scenario(version=known_version(int(text) if re.fullmatch(r"[0-9]{1,9}", text) else text, "link"))
    holds_scenario = any(key == "name" or ("." in key and not key.startswith(VIEW_PREFIX)) for key in parameters)
    return Scenario(version=1 if holds_scenario else NEWEST)


def changes(parameters: Mapping[str, str]) -> dict[str, Any]:
    """Pick the scenario's keys from a link's parameters, passing over undotted ones such as a mailer's tags."""
    values: dict[str, Any] = {"name": parameters["name"]} if parameters.get("name") else {}
    for key, text in parameters.items():
        if key in SETTINGS:
            if text.strip():  # an empty value is the default
                values[key] = decode(key, text)
        elif "." in key and not key.startswith(VIEW_PREFIX):
            raise unknown_key(key)
    return values


def with_what_it_states(scenario: Scenario, given: Mapping[str, Any]) -> Scenario:
    """Confirms the keys that a link gives, where their values alone would not show that the user chose them.

    `given` are the link's `changes`. So a default that was typed in is stated, but the date that was filled in is not,
    nor what was carried over from last year.
    """
    if not scenario.fund.open_points:
        return scenario
    defaults = scenario.defaults
    unseen = [
        key
        for key in STATING_KEYS
        if given.get(key) is not None
        and not scenario.carries(key)
        and (SETTINGS[key].from_data or scenario.get(key) == defaults.get(key))
    ]
    return scenario.confirming(unseen) if unseen else scenario


def from_link(parameters: Mapping[str, str]) -> Scenario:
    """Return the scenario that a link's parameters describe.

    >>> from_link({"v": "2", "fit.ages": "60-89"}).fit.ages
    (60, 89)
    """
    return defaults_of(parameters).change(changes(parameters))


def to_parameters(scenario: Scenario) -> dict[str, str]:
    """Return a link's parameters for a scenario: its version, its name and what differs from the defaults.

    >>> to_parameters(Scenario(version=2).change({"annuity.interest": 0.025}))
    {'v': '2', 'annuity.interest': '0.025'}
    """
    for key in SOURCE_KEYS:
        if isinstance(scenario.get(key), tuple):
            raise LongviewError(
                "This scenario names files by path, which only the command line can open. Upload those files, "
                "then remove the key or replace the paths by the upload's id.",
                key,
            )
    defaults = scenario.defaults
    changed = {key: encode(scenario.get(key)) for key in SETTINGS if scenario.get(key) != defaults.get(key)}
    return {"v": str(scenario.version), **({"name": scenario.name} if scenario.name else {}), **changed}


def query(parameters: Mapping[str, str]) -> str:
    """Join parameters into the part of an address that follows the "?"."""
    return urlencode(parameters, safe=",:")
