"""Inputs. Each one edits a link parameter; assets/inputs.js draws it, and assets/longview.js writes the link."""

from typing import Any

from .blocks import Control
from .elements import Field


def field(control: Control) -> Field:
    """The component that shows a control."""
    fixed = {
        "key": control.key,
        "label": control.label,
        "widget": control.widget,
        "parts": list(control.parts),
        "placeholder": control.placeholder,
        "percent": control.percent,
        "unit": control.unit,
        "step": control.step,
    }
    return Field(control=fixed | state(control))


def state(control: Control) -> dict[str, Any]:
    """What can change in an input while it stays on the page."""
    terms = control.search_terms
    options = [
        {"value": value, "label": label, **({"terms": list(terms[value])} if value in terms else {})}
        for value, label in (control.options or {}).items()
    ]
    return {
        "values": list(control.values),
        "help": control.help,
        "emptied": control.emptied,
        "hidden": control.hidden,
        "error": control.error,
        "options": options,
        "searchable": control.widget == "multi" or len(options) > 16,
    }
