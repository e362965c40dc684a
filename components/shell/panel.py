"""The assumption panel, drawn from the scenario's own fields."""

import itertools
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from dash import html

from engine.analysis.compare import SHOCK
from engine.analysis.idle import MODEL_KEYS, idle_settings
from engine.errors import LongviewError
from engine.fit.stage import FIT
from engine.methods.models import MODELS
from engine.pipeline import Pipeline
from engine.read.stage import MAIN_TABLE, reading_keys
from engine.scenario import SECTIONS, SETTINGS, Scenario
from engine.scenario.link import decode, encode, rewrite_rates
from engine.scenario.versions import PANDEMIC

from ..draw.blocks import Button, Buttons, Control, Widget
from ..draw.controls import field
from ..draw.elements import Html
from ..parts import country
from ..parts.basis import nearest_new_year
from ..server.services import plain_errors
from . import recipes

ORDERS = {
    "0,1,0": "Random walk (0,1,0)",
    "1,1,0": "ARIMA(1,1,0)",
    "0,1,1": "ARIMA(0,1,1)",
    "1,0,0": "AR(1) (1,0,0)",
    "2,0,0": "AR(2) (2,0,0)",
    "auto": "Automatic (lowest BIC)",
}
ORDERS |= {
    key: f"ARIMA({key})"
    for order in itertools.product(range(4), (1, 0, 2), range(4))
    if (key := encode(order)) not in ORDERS
}
WIDGETS: dict[str, Widget] = {
    "choice": "select",
    "order": "select",
    "source": "select",
    "population": "select",
    "choices": "multi",
    "populations": "multi",
    "whole": "number",
    "number": "number",
    "percent": "number",
    "range": "range",
    "switch": "switch",
    "weights": "text",
    "schedule": "text",
    "curve": "text",
    "date": "text",
    "label": "text",
}
DATE, YEAR = "annuity.valuation_date", "annuity.valuation_year"  # one box holds both
PANEL_KEYS = [
    key for key, setting in SETTINGS.items() if setting.in_panel and not setting.describes_files and key != YEAR
]
# A new source makes these meaningless, so choosing one puts them back to their defaults.
FOLLOWERS = {
    "data.source": [
        *(
            key
            for key in SETTINGS
            if key.startswith("data.")
            and key not in ("data.source", "data.ungroup")
            and not SETTINGS[key].about_warnings
        ),
        *(
            "fit.years",
            "fit.ages",
            "fit.year_weights",
            "fit.pandemic",
            "fit.loss",
            "fit.drop_cohorts",
            "fit.cohort_gap",
        ),
        *("forecast.trend_years", "forecast.half_life", "experience.ages", "closure.ages", "closure.from_age"),
    ],
    "experience.source": [key for key in SETTINGS if key.startswith("experience.") and key != "experience.source"],
    "published.table": [
        "published.reading",
        "published.population",
        "published.base_year",
        "closure.ages",
        "closure.from_age",
        "experience.ages",
    ],
    **{role: reading_keys(role) for role in ("published.employee_table", "published.survivor_table")},
    "published.scale": ["published.scale_reading", "published.improvement"],
    "annuity.members": reading_keys("annuity.members"),
    "annuity.curve_file": ["annuity.yield_curve", "annuity.curve_reading", "annuity.curve_between"],
    "fit.ages": ["closure.ages", "closure.from_age"],
    "fit.years": ["forecast.trend_years"],
    "fit.model": ["fit.loss"],
    **{key: [setting.rival] for key, setting in SETTINGS.items() if setting.rival},
}

# Whether these act depends on each member's row, and on the age that a page shows.
ONLY_WHERE = dict.fromkeys(
    ("annuity.married", "annuity.spouse_age_gap"), "It counts only where a spouse has a share of the pension."
)


def _displayed(value: Any, percent: bool) -> Any:
    """A number as its box shows it. What is no number stays as typed."""
    with suppress(TypeError, ValueError):
        number = round(float(value) * (100 if percent else 1), 10)
        if abs(number) < 1e15:
            return number
    return "" if value is None else encode(value)


def _values(key: str, value: Any) -> list[Any]:
    setting = SETTINGS[key]
    widget = WIDGETS[setting.kind]
    if widget == "switch":
        return [value is True]
    if widget == "number":
        return [_displayed(value, setting.kind == "percent")]
    if widget == "range":
        pair = value if isinstance(value, list | tuple) and len(value) == 2 else ("", "")
        return [_displayed(end, False) for end in pair]
    if widget == "multi":
        return [[str(choice) for choice in value] if isinstance(value, list | tuple) else []]
    if isinstance(value, dict):
        shown = {name: _displayed(entry, setting.kind == "curve") for name, entry in value.items()}
        unit = "%" if setting.kind == "curve" else ""
        return [", ".join(f"{name}:{encode(entry)}{unit}" for name, entry in shown.items())]
    if value is None:
        return [None if widget == "select" else ""]
    return [encode(value)]


def _refused_values(key: str, text: str) -> list[Any]:
    """A link's text in the boxes, to be corrected there. Its rates are fractions, and the box's are in per cent."""
    kind, value = SETTINGS[key].kind, decode(key, text)
    if kind == "range" and not (isinstance(value, list) and len(value) == 2):
        first, _, last = text.partition(",")
        return [first, last]
    if kind == "percent" and "%" not in text and isinstance(_displayed(value, True), str):
        return [""]  # a fraction such as "0,035" would be corrected to 0.035%; the message quotes it
    if kind == "curve" and isinstance(value, str) and "%" not in value:
        return [rewrite_rates(value, lambda rate: f"{encode(_displayed(rate, True))}%")]
    return _values(key, value)


def _emptied(key: str, given: Scenario, default: Any) -> str | None:
    """A cleared box means what its placeholder then says, or without one what a new scenario starts from."""
    setting, first_year = SETTINGS[key], nearest_new_year().year if given.version > 1 else None
    if key == DATE:
        date = given.annuity.valuation_date
        year = date.year if date else given.annuity.valuation_year or first_year
        return f"{year}-01-01" if year else None
    if setting.kind == "weights":
        return encode({})
    return encode(None) if setting.empty and default is not None else None


def _options(key: str, run: Pipeline, value: Any) -> Mapping[str, str] | None:
    setting = SETTINGS[key]
    if setting.kind == "order":
        own = "The model's own" + ("" if MODELS[run.given.fit.model].anchored else " (random walk)")
        orders = {"own": own, **ORDERS} if key == "forecast.kappa_order" else ORDERS
        return orders | ({value: f"ARIMA({value})"} if value and value not in orders else {})
    if setting.kind == "source":
        choices = run.library.choices(key)
        if value and value not in choices:
            upload = run.library.workspace.upload(value)
            choices[value] = upload.name if upload else "(another source)"
        return choices
    if setting.kind in ("population", "populations"):
        with suppress(LongviewError):
            source = run.get(MAIN_TABLE).source if key.startswith("published.") else run.source
            return {name: name for name in sorted(source.populations)}
        return {}
    return {str(choice): label for choice, label in setting.choices.items()} if setting.choices else None


def _with_the_year(box: Control, scenario: Scenario, typed_year: str | None, error: str) -> Control:
    """The date's box also shows a valuation year, as its 1 January, and any `error` that names the year."""
    year, values = scenario.annuity.valuation_year, box.values
    if not any(values):
        values = [typed_year if error and typed_year else f"{year}-01-01" if year else ""]
    help = "Any day, such as 31 March 2026 or 31/03/2026. A year alone is its 1 January."
    return replace(box, values=values, help=help, error=box.error or error)


def controls(run: Pipeline, parameters: Mapping[str, str], errors: Sequence[LongviewError]) -> dict[str, Control]:
    """Every setting as an input. One that was refused keeps what was typed, beside its message.

    Both keys of the valuation date give its one box. One that cannot move the best estimate says why in its help, and
    those of the model are hidden where there is no data to fit it to.
    """
    scenario: Scenario = run.given
    grouped = True
    with suppress(LongviewError), plain_errors():  # some defaults need a fit, which can run out of time
        scenario = run.scenario
        grouped = run.surface.grouped
    idle: dict[str, str] = {}
    with suppress(LongviewError), plain_errors():
        idle = idle_settings(run)
    messages = {error.key: error.message for error in reversed(errors)}
    defaults = run.given.defaults
    result = {}
    for key in PANEL_KEYS:
        setting, default = SETTINGS[key], defaults.get(key)
        widget, percent = WIDGETS[setting.kind], setting.kind in ("percent", "curve")
        refused = key in messages and key in parameters and run.given.get(key) == default
        values = _refused_values(key, parameters[key]) if refused else _values(key, scenario.get(key))
        options = _options(key, run, values[0])
        pointless = (setting.kind.startswith("population") and len(options or ()) < 2) or (
            key == "data.ungroup" and not grouped
        )
        pointless |= key in idle and key in MODEL_KEYS and not key.startswith("data.") and not run.has(FIT)
        result[key] = Control(
            key,
            setting.label,
            " ".join(filter(None, (setting.help, idle.get(key) or ONLY_WHERE.get(key)))),
            widget,
            values,
            options,
            setting.empty,
            percent=percent,
            unit="%" if percent else "",
            step={"percent": 0.25, "number": 0.05}.get(setting.kind, 1),
            hidden=key not in messages and (pointless or not scenario.applies(key)),
            error=messages.get(key, ""),
            parts=("first", "last") if widget == "range" else (),
            emptied=_emptied(key, run.given, default),
            search_terms=country.terms_by_name(options or ()) if setting.kind.startswith("population") else {},
        )
    result[DATE] = result[YEAR] = _with_the_year(result[DATE], scenario, parameters.get(YEAR), messages.get(YEAR, ""))
    return result


SHORTCUTS = {
    "fit.year_weights": [
        Button("Ignore 2020–2022", {"set": {"fit.year_weights": encode(PANDEMIC), "fit.pandemic": "weights"}}),
        Button("Count all years", {"set": {"fit.year_weights": "none", "fit.pandemic": "weights"}}),
    ],
    "stress.mortality_factor": [
        # The panel is not drawn again for each value, so assets/scaling.js multiplies the factor that is then in force.
        Button("20% longevity shock", {"scale": {"key": "stress.mortality_factor", "by": SHOCK}}),
        Button("No shock", {"set": {"stress.mortality_factor": None}}),
    ],
}


def panel(inputs: Mapping[str, Control], featured: Sequence[str], opened: Sequence[str]) -> list[Any]:
    """The page's own settings, then the rest by section. A folded section is drawn only once it has been opened."""

    def fields(keys: Sequence[str]) -> list[Any]:
        return [
            part
            for key in keys
            for part in (field(inputs[key]), *([Html(Buttons(SHORTCUTS[key]))] if key in SHORTCUTS else []))
        ]

    def fold(name: str, title: str, content: list[Any]) -> html.Details:
        return html.Details([html.Summary(title), *content], open=name in opened, **{"data-section": name})

    featured = list(dict.fromkeys(inputs[key].key for key in featured))
    parts: list[Any] = [html.Div(fields(featured), className="featured"), html.H2("More assumptions")]
    for name, (title, _) in SECTIONS.items():
        if keys := [key for key in PANEL_KEYS if key.startswith(f"{name}.") and key not in featured]:
            parts.append(fold(name, title, fields(keys) if name in opened else []))
    return [*parts, fold("recipes", "Recipes from the papers", [Html(recipes.buttons(), "recipes")])]
