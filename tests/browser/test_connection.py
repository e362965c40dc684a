"""A page that loses its server says so, and carries on when it can."""

import pytest
from playwright.sync_api import expect

from benchmarks.common import server

from .conftest import CALLBACK

# The reply's first bytes come, and then the connection drops.
CUT_SHORT = """const whole = window.fetch;
window.fetch = async (...request) => {
    const response = await whole(...request);
    if (!window.cut || !String(request[0]).includes('_dash-update-component')) return response;
    window.cut = false;
    return new Response(new ReadableStream({ start: (body) => body.error(new TypeError('network error')) }));
};"""


@pytest.fixture
def faults():
    """The browser logs each failed request."""
    return []


def change_interest(user):
    box = user.page.get_by_label("Interest rate", exact=True)
    box.fill("4")
    box.press("Enter")


@pytest.fixture
def at_four(fresh):
    return f"{fresh(annuity__interest=0.04).annuities['male'][15]:.3f}"


@pytest.mark.parametrize("failure", ["dropped", "refused", "cut short"])
def test_a_lost_answer_is_asked_for_again(failure, user, at_four):
    user.page.add_init_script(CUT_SHORT)
    page = user.open("/annuities").page
    if failure == "cut short":
        page.evaluate("window.cut = true")
    else:
        page.route(
            CALLBACK, lambda route: route.abort() if failure == "dropped" else route.fulfill(status=502), times=1
        )
    change_interest(user)
    assert user.settle().figures[0] == at_four


def test_a_lost_detail_is_asked_for_again(user):
    page, lost = user.open("/").page, []

    def lose_one_detail(route):
        if lost or "detail-request" not in route.request.post_data:
            route.continue_()
        else:
            lost.append(route.abort())

    page.route(CALLBACK, lose_one_detail)
    assert user.go("Forecast").page.locator("#detail .chart").count() > 0 and lost


def test_a_page_carries_on_after_the_server_is_started_again(new_user, at_four):
    with server() as (address, _):
        user = new_user(address).open("/annuities")
    change_interest(user)
    expect(user.page.locator("#status")).to_contain_text("not answering")
    with server(None, "--port", address.rpartition(":")[2]):
        assert user.settle().figures[0] == at_four
        expect(user.page.locator("#status")).to_be_hidden()
        user.page.goto("about:blank")


def test_a_request_that_always_fails_is_given_up_until_the_next_change(user, fresh):
    page, sent = user.open("/annuities").page, []
    page.route(CALLBACK, lambda route: sent.append(route.fulfill(status=500)))
    change_interest(user)
    expect(page.locator("#status")).to_contain_text("could not be loaded", timeout=20_000)
    page.wait_for_timeout(1600)
    assert len(sent) == 4
    page.unroute(CALLBACK)
    assert user.type("Interest rate", "3").figures[0] == f"{fresh().annuities['male'][15]:.3f}"
