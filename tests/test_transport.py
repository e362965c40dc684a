"""What the browser is sent: its scripts, and only those parts of a page that have changed."""

import inspect
import io
import json

import dash_ag_grid
import dash_mantine_components
import pytest
from plotly.offline import get_plotlyjs

from app import create_app
from benchmarks.common import page_request
from components.shell import html_page

CALLBACK = "/_dash-update-component"


@pytest.fixture
def dashboard(tmp_path):
    return create_app(tmp_path).server


def test_plotly_gains_two_brackets_and_is_not_sent_twice(dashboard):
    client, own = dashboard.test_client(), get_plotlyjs().encode()
    sent = client.get(html_page.PLOTLY)
    assert len(sent.data) == len(own) + 2
    assert sent.data.translate(None, b"()") == own.translate(None, b"()")
    assert client.get(html_page.PLOTLY, headers={"If-None-Match": sent.headers["ETag"]}).status_code == 304
    for other in own[:-100], own[500:]:
        assert html_page.bracketed(other) == other


@pytest.mark.parametrize("path", ["dash/dash.js", "plotly/missing.js", "plotly/..%2F..%2Fdash%2Fdcc%2Fasync-graph.js"])
def test_only_the_named_packages_scripts_are_served(path, dashboard):
    assert "javascript" not in dashboard.test_client().get(html_page.SCRIPTS + path).mimetype


def components_in(value):
    if isinstance(value, dict):
        if "namespace" in value:
            yield value
        value = list(value.values())
    for each in value if isinstance(value, list) else ():
        yield from components_in(each)


def test_borrowed_components_are_given_only_properties_that_they_have(dashboard):
    """Their packages are not imported by the app, so nothing else would notice a misspelt one."""
    client, file = dashboard.test_client(), io.BytesIO(b"sex,year,age,qx\nm,2000,60,0.01\nm,2000,61,0.011\n")
    uploaded = client.post("/api/upload", data={"role": "data.source", "files": (file, "rates.csv")}).json["set"]
    body = page_request("/data", {key: value for key, value in uploaded.items() if value}, "test", 1)
    replies = [
        client.get("/_dash-layout").json,
        client.post(CALLBACK, json=body).json,
    ]
    checked = set()
    for each in components_in(replies):
        if each["namespace"] == "dash_mantine_components" or each["type"] == "Cells":
            original = (
                dash_ag_grid.AgGrid if each["type"] == "Cells" else getattr(dash_mantine_components, each["type"])
            )
            assert set(each["props"]) <= set(inspect.signature(original).parameters)
            checked.add(each["type"])
    assert checked == {"MantineProvider", "Cells"}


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
