"""Prints the table of keys in scenario.md from the scenario's own fields: python -m docs.keys"""

import json

from engine.scenario import DEFAULT, SETTINGS
from engine.scenario.setting import EXPECTED


def _row(key: str) -> str:
    setting, default = SETTINGS[key], DEFAULT.get(key)
    values = ", ".join(f"`{choice}`" for choice in setting.choices or ())
    if setting.kind == "choices" or not values:
        kind = {
            "percent": "a fraction",
            "range": "`[first, last]`",
            "order": '`[p, d, q]` or `"auto"`',
            "population": "a name",
            "weights": '`{"year": weight}`',
            "curve": '`{"term": fraction}`',
            "source": "an id, or a list of paths",
        }
        form = kind.get(setting.kind) or EXPECTED[setting.kind]
        values = f"{form}: {values}" if values else form
    if setting.bounds:
        values += ", {:.10g} to {:.10g}".format(*setting.bounds)
    shown = "from the data" if setting.from_data else f"`{json.dumps(default)}`"
    meaning = f" ({setting.empty.lower()})" if default is None and setting.empty else ""
    return f"| `{key}` | {setting.label} | {values} | {shown}{meaning} |"


def table() -> str:
    return "\n".join(["| Key | In the panel | Values | Default |", "| --- | --- | --- | --- |", *map(_row, SETTINGS)])


if __name__ == "__main__":
    print(table())
