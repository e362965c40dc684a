import datetime
import re
from contextlib import ExitStack
from functools import partial

import pytest
from playwright.sync_api import sync_playwright

from benchmarks.common import SETTLED, launch_browser, page_link, server
from engine.scenario.versions import NEWEST

from ..conftest import unavailable

CALLBACK = re.compile("_dash-update-component")


class User:
    """A browser window. It notes console errors, and stops and notes any request that leaves the machine."""

    def __init__(self, browser, address, faults):
        self.address, self.held = address, []
        self.page = page = browser.new_context(viewport={"width": 1280, "height": 720}).new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.route(
            lambda url: url.startswith("http") and not url.startswith("http://127.0.0.1:"),
            lambda route: (faults.append(f"outside request: {route.request.url}"), route.abort()),
        )

    def settle(self):
        self.page.wait_for_function(SETTLED)
        return self

    def after(self, action):
        """Do something that redraws the page, and wait until it has."""
        with self.page.expect_response(
            lambda response: "_dash-update-component" in response.url and "reply" in response.request.post_data
        ):
            action()
        return self.settle()

    def hold(self):
        """Keep the page's requests from the server, as a slow one would."""
        self.page.route(CALLBACK, lambda route: self.held.append(route))

    def release(self):
        for _ in range(len(self.held)):
            self.held.pop(0).continue_()

    def stop_holding(self):
        self.release()
        self.page.unroute(CALLBACK)
        return self

    def open(self, link):
        return self.after(lambda: self.page.goto(link if "://" in link else self.address + link))

    def type(self, label, text):
        box = self.page.get_by_label(label, exact=True)
        return self.after(lambda: (box.fill(text), box.press("Enter")))

    def choose(self, label, option):
        self.page.get_by_role("textbox", name=label, exact=True).click()
        return self.after(self.page.get_by_role("option", name=option, exact=True).click)

    def button(self, name, within=None):
        return (within or self.page).get_by_role("button", name=name, exact=True).first

    def click(self, name, within=None):
        return self.after(self.button(name, within).click)

    def answer(self, name, text, within=None):
        """Click a button that asks for a name."""
        self.button(name, within).click()
        self.page.locator("dialog input").fill(text)
        return self.click("OK")

    def go(self, name):
        return self.after(page_link(self.page, name).click)

    def upload(self, files):
        return self.after(lambda: self.page.locator("input[type=file]").first.set_input_files(files))

    def download(self, name, within=None):
        with self.page.expect_download() as started:
            self.button(name, within).click()
        return started.value

    @property
    def figures(self):
        return self.page.locator(".figure .value").all_inner_texts()


@pytest.fixture(scope="session")
def browser():
    with ExitStack() as stack:
        try:
            playwright = stack.enter_context(sync_playwright())
        except Exception as error:  # Playwright has no class for a driver that dies, as it does under Wine
            unavailable(f"The browser tests were SKIPPED: Playwright's driver does not start here ({error}).")
        browser = launch_browser(playwright)
        if browser is None:
            unavailable(
                "The browser tests were SKIPPED: install Chromium, Chrome or Edge, or run `playwright install "
                "chromium`."
            )
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def address():
    with server() as (address, _):
        yield address


@pytest.fixture
def faults():
    found = []
    yield found
    assert found == []


@pytest.fixture
def new_user(browser, address, faults):
    users = []

    def make(at=address):
        users.append(User(browser, at, faults))
        return users[-1]

    yield make
    for user in users:
        user.page.context.close()


@pytest.fixture
def user(new_user):
    return new_user()


@pytest.fixture(scope="session")
def fresh(run):
    """A scenario as a bare address starts it: on the newest defaults, at the nearest 1 January."""
    today = datetime.date.today()
    return partial(run, version=NEWEST, annuity__valuation_date=datetime.date(today.year + (today.month > 6), 1, 1))
