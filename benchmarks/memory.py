"""The peak memory of the heaviest work, as the operating system counts it. It needs Linux.

python -m benchmarks.memory [FOLDER]

With a folder, it measures the copy of Longview that is there, such as an earlier release.
"""

import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import requests

from engine.read.files.sheet import File
from engine.store.workspace import Workspace

from .common import ROOT, page_request, server, table, tidy

PRESSES, PRESS_SECONDS, FIRST_YEAR = 13, 0.3, 1751
MEMBERS = 20_000
Row = tuple[str, str, str, str]


def peak_memory(process: "subprocess.Popen[str]") -> str:
    """Reads the most resident memory that the process has had."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return f"{int(re.findall(r'VmHWM:[^0-9]*([0-9]+)', status)[0]) / 1024:,.0f} MB"


def open_page(address: str, route: str, link: Mapping[str, str], browser: str, serial: int) -> str:
    """Asks for a page's answer and then its detail, as a browser does. A superseded request gives no text."""
    text = ""
    for detail in (False, True):
        body = page_request(route, link, browser, serial, detail)
        reply = requests.post(f"{address}/_dash-update-component", json=body, timeout=300)
        reply.raise_for_status()
        text += reply.text
        if not reply.text:
            break
    return text


def press_arrow(address: str, route: str, link: Mapping[str, str], number: int) -> None:
    """Moves the first fitted year up without waiting for the replies. No two browsers ask for the same fit."""
    with ThreadPoolExecutor(PRESSES) as pool:
        for press in range(PRESSES):
            first = FIRST_YEAR + press
            moved = {**link, "fit.years": f"{first},{2024 - number}"}
            last_page = pool.submit(open_page, address, route, moved, f"browser-{number}", press + 1)
            time.sleep(PRESS_SECONDS)
    page = last_page.result()
    assert "problem refusal" not in page, page[page.index("problem refusal") :][:500]
    assert str(first) in page, "The last press was lost."


def presses(command: list[str], workspace: Workspace, route: str, browsers: int) -> Row:
    """Browsers press an arrow on Sweden's whole history, while another user keeps changing the interest rate."""
    sweden = Path(tidy("hmd_sweden")[0])
    upload = workspace.add_upload([File(sweden.name, sweden.read_bytes())], "data.source")
    link = {"v": "2", "data.source": upload.id, "fit.ages": "0,110"}
    with server(workspace.folder, command=command) as (address, process), ThreadPoolExecutor(browsers) as pool:
        open_page(address, route, {"v": "2", "data.source": upload.id}, "first visit", 1)
        started, waits = time.perf_counter(), list[float]()
        pressing = [pool.submit(press_arrow, address, route, link, number) for number in range(browsers)]
        while not all(browser.done() for browser in pressing):
            asked, own_link = time.perf_counter(), {"v": "2", "annuity.interest": f"{0.01 + len(waits) / 10_000:.4f}"}
            assert "problem refusal" not in open_page(address, "/", own_link, "another user", len(waits))
            waits.append(time.perf_counter() - asked)
            time.sleep(0.5)
        for browser in pressing:
            browser.result()
        work = f"{PRESSES} presses on {route}, browsers: {browsers}"
        return work, peak_memory(process), f"{time.perf_counter() - started:.0f} s", f"{max(waits):.1f} s"


def varied_payroll(members: int = MEMBERS) -> bytes:
    """Simulates a member file with varied ages, starts, guarantees, spouses and increases."""
    draw = np.random.default_rng(1)
    age = draw.uniform(22, 100, members).round(2)
    start = draw.uniform(55, 70, members).round(1)
    columns = {
        "sex": draw.choice(["M", "F"], members),
        "age": age,
        "pension": draw.lognormal(9, 0.8, members).round(),
        "start age": np.where(age < start, start, np.nan),
        "guarantee": draw.choice([0, 5, 10], members),
        "spouse age": np.maximum(age + draw.normal(0, 5, members), 18).round(1),
        "spouse share": draw.choice([0, 0.5, 0.67], members),
        "increase": draw.choice([0, 0.01, 0.02, 0.025, 0.03], members),
    }
    return pd.DataFrame(columns).to_csv(index=False).encode()


def risk(command: list[str], workspace: Workspace, paths: int) -> Row:
    """A new server draws the whole Liabilities page, with its risk, for the varied payroll."""
    upload = workspace.add_upload([File("simulated-payroll.csv", varied_payroll())], "annuity.members")
    link = {"v": "2", "annuity.members": upload.id, "annuity.valuation_year": "2027", "forecast.paths": str(paths)}
    with server(workspace.folder, command=command) as (address, process):
        started = time.perf_counter()
        page = open_page(address, "/liabilities", link, "browser", 1)
        assert "1 in 200" in page and "problem refusal" not in page, "The risk was not shown."
        work = f"The risk of {MEMBERS:,} members, {paths:,} paths"
        return work, peak_memory(process), f"{time.perf_counter() - started:.0f} s", ""


def measurements(folder: Path, workspace: Workspace) -> Iterator[Row]:
    command = [sys.executable, str(folder.resolve() / "app.py")]
    for paths in (1000, 10_000):
        yield risk(command, workspace, paths)
    for route, browsers in (("/", 1), ("/backtest", 1), ("/", 4)):
        yield presses(command, workspace, route, browsers)


def main(folder: Path = ROOT) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        header = ["Work", "The server's peak", "Until the last page", "Another user's slowest page"]
        table(header, measurements(folder, Workspace(Path(scratch))))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
