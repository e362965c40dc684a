"""What the benchmarks and the tests share: the reference data, scenarios in brief, a server and a browser."""

import itertools
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from engine.pipeline import Pipeline
from engine.scenario import Scenario
from engine.store.cache import StageCache
from engine.store.library import Library
from engine.store.workspace import Workspace

ROOT = Path(__file__).parents[1]
REFERENCE = (ROOT / os.environ.get("LONGVIEW_REFERENCE_DATA", "../shared/data")).resolve()
COUNTRIES = ("hmd_sweden", "hmd_france", "hmd_uk", "hmd_usa")
THIRTEEN = tuple(
    f"hmd_{name}"
    for name in (
        "australia",
        "austria",
        "bulgaria",
        "czechia",
        "denmark",
        "finland",
        "iceland",
        "ireland",
        "italy",
        "lithuania",
        "poland",
        "portugal",
        "switzerland",
    )
)
# Nothing can listen on port 0, so a test or a benchmark that sets no mirror of its own still reaches no publisher.
NO_PUBLISHERS = {"LONGVIEW_MIRROR": "http://127.0.0.1:0", "no_proxy": "127.0.0.1,localhost"}
CHROMIUM_FLAGS = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
SETTLED = """() => !document.body.matches('.busy, .waiting, .sending')
    && [...document.querySelectorAll('.chart')].every(chart => chart.querySelector('.main-svg'))"""


def tidy(name: str) -> list[str]:
    return [str(REFERENCE / "tidy" / f"{name}.csv")]


def pipeline(source: Any = "usa", cache: StageCache | None = None, version: Any = 1, **keys: Any) -> Pipeline:
    """Keys are written with two underscores for the dot: fit__model="apc"."""
    source = [str(path) for path in source] if isinstance(source, list) else source
    scenario = Scenario(version=version).change(
        {"data.source": source, **{key.replace("__", "."): value for key, value in keys.items()}}
    )
    return Pipeline(scenario, Library(Workspace(ROOT / "no-workspace"), base=ROOT), cache)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print as Markdown."""
    for row in itertools.chain((header, ["---"] * len(header)), rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print(flush=True)


@contextmanager
def server(
    workspace: Path | None = None,
    *arguments: str,
    environment: Mapping[str, str] | None = None,
    command: Sequence[str] = (sys.executable, str(ROOT / "app.py")),
) -> Iterator[tuple[str, "subprocess.Popen[str]"]]:
    """Longview on a free loopback port: its address, and its process."""
    with tempfile.TemporaryDirectory() as scratch:
        options = ["--no-browser", "--port", "0", "--workspace", str(workspace or scratch), *arguments]
        with subprocess.Popen(
            [*command, *options],
            stdout=subprocess.PIPE,
            text=True,
            cwd=scratch,
            env={**os.environ, **NO_PUBLISHERS, **(environment or {})},
        ) as process:
            try:
                assert process.stdout
                address = re.search(r"(http://\S+)/", process.stdout.readline())
                assert address, "Longview did not start"
                yield address[1], process
            finally:
                process.kill()


def launch_browser(playwright: Any) -> Any:
    """An installed Chromium, Chrome or Edge, or else Playwright's own; None if there is none."""
    from playwright.sync_api import Error

    installed = [{"executable_path": path} for name in ("chromium", "chromium-browser") if (path := shutil.which(name))]
    for options in [*installed, {"channel": "chrome"}, {"channel": "msedge"}, {}]:
        try:
            return playwright.chromium.launch(args=CHROMIUM_FLAGS, **options)
        except Error:
            continue
    return None


def page_request(
    route: str, parameters: Mapping[str, str], browser: str, serial: int, detail: bool = False
) -> dict[str, Any]:
    """The body that the browser posts to /_dash-update-component for a page's answer, or its detail."""
    outputs = (
        [("detail", "children"), ("detail-reply", "data")]
        if detail
        else [("answer", "children"), ("scenario-bar", "children"), ("panel", "children"), ("reply", "data")]
    )
    store = "detail-request" if detail else "request"
    value = {"route": route, "parameters": dict(parameters), "browser": browser, "serial": serial}
    return {
        "output": ".." + "...".join(f"{id}.{name}" for id, name in outputs) + "..",
        "outputs": [{"id": id, "property": name} for id, name in outputs],
        "inputs": [{"id": store, "property": "data", "value": value}],
        "changedPropIds": [f"{store}.data"],
    }


def page_link(page: Any, name: str) -> Any:
    """Finds the header's link to a page, and opens its menu if it is in one."""
    link = page.get_by_role("link", name=name, exact=True, include_hidden=True)
    menu = page.locator("details.menu:not([open])", has=link)
    if menu.count():
        menu.locator("summary").click()
    return page.get_by_role("link", name=name, exact=True)
