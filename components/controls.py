"""Inputs. Each one edits a link parameter; assets/longview.js writes the link and keeps the inputs in step with it."""

from typing import Any

from .blocks import Control
from .own import Field, Mantine


def _options(control: Control) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in (control.options or {}).items()]


def _searchable(control: Control) -> bool:
    return control.widget == "multi" or len(control.options or ()) > 16


def _box(control: Control, part: int) -> Any:
    value = control.values[part]
    name = f"{control.label}, {control.parts[part]}" if control.parts else control.label
    common: dict[str, Any] = {"id": {"key": control.key, "part": part}, "size": "sm"}
    if control.widget == "switch":
        return Mantine(
            "Switch", id={"key": control.key, "switch": 0}, checked=bool(value), label=control.label, size="sm"
        )
    common |= {"value": value, "placeholder": control.placeholder, "error": bool(control.error), "aria-label": name}
    if control.widget == "select":
        return Mantine(
            "Select",
            data=_options(control),
            searchable=_searchable(control),
            allowDeselect=False,
            clearable=bool(control.placeholder),
            maxDropdownHeight=320,
            comboboxProps={"keepMounted": False},
            **common,
        )
    if control.widget == "multi":
        return Mantine(
            "MultiSelect", data=_options(control), searchable=True, comboboxProps={"keepMounted": False}, **common
        )
    if control.widget == "text":
        return Mantine("TextInput", **common)
    return Mantine(
        "NumberInput",
        step=control.step,
        allowDecimal=control.step != 1 or control.percent,
        suffix=" %" if control.percent else "",
        allowedDecimalSeparators=[".", ","],
        **common,
    )


def field(control: Control) -> Field:
    return Field(
        children=[_box(control, part) for part in range(len(control.values))],
        setting=control.key,
        label="" if control.widget == "switch" else control.label,
        help=control.help,
        className="field range" if control.widget == "range" else f"field {control.widget} stacked",
    )


def state(control: Control) -> dict[str, Any]:
    """What the browser needs to read the input, and to bring it up to date without drawing it anew."""
    return {
        "widget": control.widget,
        "values": list(control.values),
        "percent": control.percent,
        "hidden": control.hidden,
        "searchable": _searchable(control),
        "error": control.error,
        "options": _options(control) if control.options is not None else None,
    }
