"""Twenty users move controls for a minute against a server on loopback, each pausing 1 to 3 seconds between moves.

Every answer is checked against the engine, so that a result meant for someone else would be noticed.
"""

import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import requests

from engine.scenario.link import from_link
from engine.store.cache import StageCache

from .common import page_request, pipeline, server, table

USERS, SECONDS, CACHE_MEGABYTES = 20, 60, 128
CONTROLS = {
    "annuity.interest": [f"{rate / 400}" for rate in range(24)],
    "fit.model": ["blend", "lee-carter", "apc", "renshaw-haberman", "plat", "li-lee"],
    "fit.years": [f"{year},2022" for year in range(1965, 2000)],
    "forecast.kappa_order": ["0,1,0", "1,1,0", "0,1,1"],
    "closure.age_limit": ["110", "115", "120", "125"],
}


class Move(NamedTuple):
    """The link's parameters, all that came back, and the seconds until the answer and until the whole page."""

    parameters: dict[str, str]
    text: str
    answer: float
    whole: float


def user(address: str, number: int, seconds: int = SECONDS) -> list[Move]:
    """Every fourth user is on the Annuities page, whose detail simulates; the others are on the Overview."""
    draw, client, deadline = random.Random(number), requests.Session(), time.monotonic() + seconds
    parameters: dict[str, str] = {}
    moves: list[Move] = []
    route = "/" if number % 4 else "/annuities"
    while time.monotonic() < deadline:
        time.sleep(draw.uniform(1, 3))
        key = draw.choice(list(CONTROLS))
        parameters = parameters | {key: draw.choice(CONTROLS[key])}
        texts, times, started = [], [], time.perf_counter()
        for detail in (False, True):
            reply = client.post(
                f"{address}/_dash-update-component",
                timeout=60,
                json=page_request(route, parameters, f"user-{number}", len(moves), detail),
            )
            times.append(time.perf_counter() - started)
            texts.append(reply.text if reply.status_code == 200 else "problem refusal")
            if detail or not (reply.ok and reply.json()["response"]["reply"]["data"]["more"]):
                break
        moves.append(Move(parameters, "".join(texts), times[0], times[-1]))
    return moves


def resident_megabytes(pid: int) -> str:
    if sys.platform == "win32":
        return "not measured"
    return f"{int(subprocess.check_output(['ps', '-o', 'rss=', '-p', str(pid)])) / 1024:.0f}"


def main() -> None:
    with (
        server(environment={"LONGVIEW_CACHE_MB": str(CACHE_MEGABYTES)}) as (address, process),
        ThreadPoolExecutor(USERS) as pool,
    ):
        time.sleep(7)  # statsmodels loads in the background
        running, memory = [pool.submit(user, address, number) for number in range(USERS)], []
        for _ in range(6):
            time.sleep(SECONDS / 6)
            memory.append(resident_megabytes(process.pid))
        moves = [move for future in running for move in future.result()]
    cache, wrong = StageCache(), 0
    for parameters, text, *_ in moves:
        run = pipeline(cache=cache).vary({key: from_link(parameters).get(key) for key in parameters})
        wrong += any(f"{10_000 * values[65 - run.table.ages[0]]:,.0f}" not in text for values in run.annuities.values())
    answers, wholes = [move.answer for move in moves], [move.whole for move in moves]
    table(
        ["Measure", "Result"],
        [
            ("Moves", len(moves)),
            ("Errors", sum("problem refusal" in move.text for move in moves)),
            ("Wrong or mixed-up results", wrong),
            ("Answers: median, 95th percentile", "{:.2f} s, {:.2f} s".format(*np.quantile(answers, [0.5, 0.95]))),
            ("Whole pages: 95th percentile", f"{np.quantile(wholes, 0.95):.2f} s"),
            (f"Memory every 10 s, with a {CACHE_MEGABYTES} MB cache", ", ".join(memory) + " MB"),
        ],
    )


if __name__ == "__main__":
    main()
