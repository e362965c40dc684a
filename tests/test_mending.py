"""A refusal offers the smallest change that mends it, and never one that drops the user's files."""

import html
import json
import re

import pytest

from app import create_app
from benchmarks.common import page_request

OWN = {"v": "3", "data.source": "denmark", "annuity.members": "example-members", "annuity.interest": "0.02"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    return create_app(tmp_path_factory.mktemp("workspace")).server.test_client()


def commands(client, link):
    """Gives the commands of the refusal's buttons, or None if nothing is refused."""
    parts = client.post("/_dash-update-component", json=page_request("/annuities", link, "one", 1)).json
    texts = [json.dumps(part) for part in parts["response"]["answer"]["children"]]
    refusal = next((text for text in texts if "problem refusal" in text), None)
    return refusal and [json.loads(html.unescape(found)) for found in re.findall(r'data-command=\\"(.*?)\\"', refusal)]


@pytest.mark.parametrize(
    ("wrong", "put_back"),
    [
        ({"annuity.start_age_link": "0.5"}, ["annuity.start_age_link"]),
        ({"annuity.intrest": "0.04"}, ["annuity.intrest"]),
        ({"annuity.intrest": "0.04", "fit.modle": "apc"}, ["annuity.interest", "annuity.intrest", "fit.modle"]),
    ],
)
def test_the_change_on_offer_mends_the_page_and_keeps_the_files(client, wrong, put_back):
    change, undo = commands(client, OWN | wrong)
    assert (sorted(change["remedy"]), undo) == (put_back, {"do": "undo"})
    assert commands(client, {key: text for key, text in (OWN | wrong).items() if key not in put_back}) is None
