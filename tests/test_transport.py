"""What the browser is sent: its scripts, and only those parts of a page that have changed."""

import json
import re

import pytest
from plotly.offline import get_plotlyjs

from app import create_app
from benchmarks.common import page_request
from components.draw.elements import Plot
from components.shell import html_page

CALLBACK = "/_dash-update-component"


@pytest.fixture
def dashboard(tmp_path):
    return create_app(tmp_path).server


def test_every_script_of_the_page_is_served_and_plotly_is_as_published(dashboard):
    client = dashboard.test_client()
    addresses = re.findall(r'<script[^>]* src="([^"]+)"', client.get("/").text)
    replies = {address: client.get(address, buffered=True) for address in addresses}
    assert {reply.mimetype for reply in replies.values()} <= {"text/javascript", "application/javascript"}
    assert replies[html_page.PLOTLY].text == get_plotlyjs()
    for package in ("dash_mantine_components", "dash_ag_grid"):
        assert any(package in address for address in addresses)


def test_our_components_refuse_a_misspelt_property():
    with pytest.raises(TypeError, match="unexpected keyword argument: `figrue`"):
        Plot(figrue={})


@pytest.mark.parametrize("part", ["answer", "detail"])
def test_the_parts_that_changed_turn_the_old_page_into_the_new(part, dashboard):
    def ask(interest, held=None):
        body = page_request("/", {"annuity.interest": interest}, f"test-{interest}-{bool(held)}", 1, part == "detail")
        body["inputs"][0]["value"]["held"] = held
        reply = dashboard.test_client().post(CALLBACK, json=body).json["response"]
        return reply[part]["children"], reply["reply" if part == "answer" else "detail-reply"]["data"]["held"]

    page, held = ask("0.03")
    changes = ask("0.04", held)[0]["operations"]
    assert 0 < len(changes) < len(page)
    for change in changes:
        page[change["location"][0]] = change["params"]["value"]
    assert json.dumps(page) == json.dumps(ask("0.04")[0])
