"""Every page reaches its foot on every bundled data set, and shows nothing malformed on the way.

The pages are called directly, since the server would turn a fault of our own into a polite message.
"""

import random
import re

import numpy as np
import pytest

from components.draw.blocks import Buttons, Chart, Controls, Notices, Table, Text
from components.parts import basis
from components.parts.unfitted import aside
from components.server.services import Services
from engine import LongviewError
from engine.methods.models import MODELS
from engine.scenario import link
from engine.store.library import manifest
from engine.year_end.opening import EXAMPLE, example_opening

from .shown import PAGES, Shown, rows_of
from .test_sweep import LAWS, SPANS, odd_keys

MALFORMED = re.compile(r"\b(nan|inf)\b|[{}]|\bnp\.")
# The words with which a page carries on after an error.
CARRIED_ON = re.compile(r"cannot be (completed|compared|made|set beside it)|is not (a member's|valued)")
LEFT_OUT = {"backtest-failed", "not-comparable"}
# Between them these hold every bundled data set.
BUNDLED = {
    "usa": {"source": "usa", "experience__source": "example-lives", "annuity__members": "example-members"},
    "denmark": {"source": "denmark", "experience__source": "example-experience"},
    "wpp": {"source": "wpp"},
    "projection": {"source": "wpp", "published__table": "wpp-projection", "annuity__members": "example-members"},
    "year-end": {
        "source": "usa",
        "annuity__members": "example-payroll-2026",
        "annuity__valuation_date": "2026-01-01",
        "annuity__start_age": 65,
        "year_end__opening": EXAMPLE,
    },
}
# Ready what-ifs for the comparison, and every page for the report's appendix.
CHOICES = {
    "view.subject": "valuation",  # the other paper needs a second basis, and has tests of its own
    "view.scenarios": "current,shock,model",
    "view.sections": ",".join(route.strip("/") or "overview" for route in PAGES),
}


def check(block):
    shown = Shown([block])
    texts = [*shown.sentences, *(text for figure in shown.figures for text in vars(figure).values())]
    if isinstance(block, Table):
        texts += [block.title, block.note, *(cell for row in rows_of(block) for cell in row.values())]
    if isinstance(block, Chart):
        texts += [block.title, block.figure["layout"]["annotations"][0]["text"]]
        for trace in block.figure["data"]:
            if "z" in trace:
                assert np.shape(trace["z"]) == (len(trace["y"]), len(trace["x"])), block.title
            else:
                assert len(trace["x"]) == len(trace["y"]), (block.title, trace.get("name"))
    assert not [text for text in texts if MALFORMED.search(text)]


def drawn(page, run, options):
    """Draws all that the dashboard would, and checks each block as it comes, so that a later refusal hides nothing."""
    view = Services(run.library, run.cache).run(link.to_parameters(run.given) | options)
    parts = [page.answer, page.detail, lambda view: [view.notices(page.explains), basis.row(view)]]
    blocks, view = list(aside(view)) if page.needs_model else [], page.view_of(view)
    for part in parts:
        for block in part(view):
            check(block)
            blocks.append(block)
    return Shown(blocks)


def controls(shown):
    return [control for row in shown.of_kind(Controls) for control in row.controls]


def switched_over(shown):
    """Finds the view options that a page offers, and sets each so as to show what it did not."""
    options = {}
    buttons = [button for row in shown.of_kind(Buttons) for button in row.buttons]
    for button in [*buttons, *(chart.switch for chart in shown.of_kind(Chart) if chart.switch)]:
        options |= {key: value for key, value in button.command.get("set", {}).items() if key.startswith("view.")}
    for control in controls(shown):
        if control.widget == "switch":
            options[control.key] = "true"
        elif control.widget == "select":
            options[control.key] = [option for option in control.options if option != control.values[0]][-1]
    return options | CHOICES


def at_the_ends(shown):
    """Sets every age and year that can be chosen to its lowest, and then to its highest. A box takes the nearest
    value that it allows."""
    keys = [control.key for control in controls(shown) if control.key in ("view.age", "view.year", "view.born")]
    return [dict.fromkeys(keys, far) for far in ("-1", "9999") if keys]


def test_no_bundled_data_set_is_left_out():
    named = {name for keys in BUNDLED.values() for name in keys.values()}
    assert set(manifest()) <= {*named, example_opening().annuity.members}


@pytest.mark.parametrize("route", PAGES)
@pytest.mark.parametrize("version", [1, 3])
@pytest.mark.parametrize("name", BUNDLED)
def test_on_bundled_data_no_page_meets_any_error(run, name, version, route):
    result, page = run(version=version, forecast__paths=20, **BUNDLED[name]), PAGES[route]
    first = drawn(page, result, {})
    others = [drawn(page, result, options) for options in (switched_over(first), *at_the_ends(first))]
    for shown in (first, *others):
        assert shown.sentences
        assert not [block.text for block in shown.of_kind(Text) if CARRIED_ON.search(block.text)]
        assert not LEFT_OUT & {notice.code for block in shown.of_kind(Notices) for notice in block.notices}
        assert not [chart.title for chart in shown.of_kind(Chart) if not chart.figure["data"]]


@pytest.mark.parametrize("seed", range(len(MODELS)))
def test_on_odd_scenarios_every_page_draws_or_is_refused_with_a_reason(run, seed):
    draw = random.Random(seed)
    source = draw.choice(list(SPANS))
    keys = odd_keys(source, draw)
    if seed % 3 == 0:  # the fit then starts later and ends earlier than its window
        keys["fit__year_weights"] = dict.fromkeys(keys["fit__years"], 0)
    keys |= {"fit__model": list(MODELS)[seed], "closure__law": draw.choice(LAWS), "annuity__members": "example-members"}
    result, refusals = run(source, version=3 if seed % 2 else 1, **keys), {}
    for route, page in PAGES.items():
        try:
            drawn(page, result, {"view.scenarios": "current,shock"})
        except LongviewError as refusal:
            refusals[route] = refusal.message
    assert all(len(message) > 30 for message in refusals.values())
    if refusals.keys() & {"/", "/liabilities", "/assumptions", "/report"}:  # these need only what the valuation does
        with pytest.raises(LongviewError):
            _ = result.liability
