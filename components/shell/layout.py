"""The frame around every page: the header, the panel's place, and the places that the callbacks fill."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash_mantine_components import MantineProvider
from markupsafe import Markup

from engine.scenario.versions import NEWEST
from engine.store.library import manifest

from ..draw.elements import Html, Mailbox
from ..draw.markup import join
from ..view import Page
from . import panel

EXAMPLES = {id: entry["role"] for id, entry in manifest().items() if entry.get("simulated")}
THEME = {
    "fontFamily": "Segoe UI, Helvetica Neue, Arial, sans-serif",
    "primaryColor": "navy",
    "defaultRadius": "sm",
    "colors": {
        "navy": [
            "#EAF2F8",
            "#D3E2EE",
            "#A8C4DB",
            "#7AA5C7",
            "#548BB6",
            "#3B7AAC",
            "#14507A",
            "#0F4266",
            "#0B3554",
            "#072840",
        ]
    },
}


BRAND = Markup(
    '<a class="brand" href="/" data-route="/"><img src="/assets/logo.svg" alt="">Longview</a>'
    '<button type="button" class="button drawer" data-command=\'{"do": "drawer"}\' aria-expanded="false">'
    "Settings</button>"
)
CSV_CHOICE = Markup(
    '<label>CSV files for my Excel <select id="csv-marks"><option value="">As the browser’s language</option>'
    '<option value=".,">1.5 and commas</option><option value=",;">1,5 and semicolons</option>'
    '<option value=".;">1.5 and semicolons</option></select></label>'
)


def _link(page: Page) -> Markup:
    return Markup('<a href="{0}" data-route="{0}">{1}</a>').format(page.route, page.name)


def _navigation(groups: Mapping[str, Sequence[Page]]) -> Markup:
    """The group without a title stays in sight, and each other one is a menu."""
    menu = Markup('<details class="menu"><summary>{}</summary><div>{}</div></details>')
    parts = (
        menu.format(title, join(map(_link, pages))) if title else join(map(_link, pages))
        for title, pages in groups.items()
    )
    return Markup('<nav aria-label="Pages">{}</nav>').format(join(parts))


def layout(groups: Mapping[str, Sequence[Page]]) -> Any:
    """The whole app before any page is drawn into it."""
    return MantineProvider(
        children=[
            html.A("Skip to the results", href="#results", className="skip"),
            html.Header([Html(BRAND, "top"), html.Div(id="steps"), Html(_navigation(groups), "pages")]),
            html.Aside(
                [html.Div(id="scenario-bar"), html.Div(id="panel"), Html(CSV_CHOICE, "csv-choice")],
                **{"aria-label": "Assumptions"},
            ),
            html.Main(
                [html.Div(id="answer", className="blocks"), html.Div(id="detail", className="blocks")],
                id="results",
                tabIndex="-1",
            ),
            Mailbox("request"),
            Mailbox("reply", "answered"),
            Mailbox("detail-request"),
            Mailbox("detail-reply", "detailed"),
            Mailbox("setup", "start", {"followers": panel.FOLLOWERS, "newest": str(NEWEST), "examples": EXAMPLES}),
        ],
        theme=THEME,
        forceColorScheme="light",
    )
