"""Prints the table of keys in scenario.md from the scenario's own fields: python -m docs.keys"""

import json

from engine.scenario import DEFAULT, SETTINGS
from engine.scenario.setting import EXPECTED
from engine.scenario.versions import DEFAULTS


def _default(key: str, value: object) -> str:
    setting = SETTINGS[key]
    if value is None and setting.from_data:
        return "from the data"
    return f"`null` ({setting.empty.lower()})" if value is None and setting.empty else f"`{json.dumps(value)}`"


def _row(key: str) -> str:
    setting = SETTINGS[key]
    values = ", ".join(f"`{choice}`" for choice in setting.choices or ())
    if setting.kind == "choices" or not values:
        kind = {
            "percent": "a fraction",
            "range": "`[first, last]`",
            "order": '`[p, d, q]` or `"auto"`' + (', or `"own"`' if key == "forecast.kappa_order" else ""),
            "population": "a name",
            "weights": '`{"year": weight}`',
            "schedule": '`{"birth year": age}`',
            "curve": '`{"term": fraction}`',
            "source": "an id, or a list of paths",
        }
        form = kind.get(setting.kind) or EXPECTED[setting.kind]
        values = f"{form}: {values}" if values else form
    if setting.bounds:
        values += ", {:.10g} to {:.10g}".format(*setting.bounds)
    newer = (
        f"from version {version}: {_default(key, table[key])}"
        for version, table in DEFAULTS.items()
        if key in table and (key, table[key]) not in DEFAULTS[version - 1].items()
    )
    return f"| `{key}` | {setting.label} | {values} | {'; '.join([_default(key, DEFAULT.get(key)), *newer])} |"


def table() -> str:
    return "\n".join(["| Key | In the panel | Values | Default |", "| --- | --- | --- | --- |", *map(_row, SETTINGS)])


if __name__ == "__main__":
    print(table())
