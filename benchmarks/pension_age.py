"""What a linked pension age costs on a million simulated members, against a fixed one.

python -m benchmarks.pension_age
"""

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from engine.read.stage import MEMBERS

from .common import pipeline

COUNT, TURNS = 1_000_000, 9


def simulated_members(path: Path) -> None:
    """Writes members of 25 to 95, of whom those under 65 are still to retire and have no start of their own."""
    random = np.random.default_rng(0)
    days = random.integers(25 * 365, 95 * 365, COUNT)
    columns = {
        "sex": random.choice(["M", "F"], COUNT),
        "birth date": np.datetime64("2027-01-01") - days,
        "status": np.where(days < 65 * 365, "deferred", "pensioner"),
        "annual pension": random.lognormal(9, 0.7, COUNT).round(2),
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        simulated_members(path := Path(folder, "simulated-members.csv"))
        terms = {"annuity.members": [str(path)], "annuity.start_age": 65, "annuity.valuation_date": "2027-01-01"}
        fixed = pipeline(version=3).vary(terms)
        _ = fixed.get(MEMBERS), fixed.table
        link: dict[str, object] = {"annuity.start_age_link": 2 / 3}
        cases = {
            "Fixed": {},
            "Linked": link,
            "Linked, keeping its value": link | {"annuity.later_start_keeps": "value"},
        }
        seconds: dict[str, list[float]] = {name: [] for name in cases}
        for turn in range(TURNS):
            for name, changes in cases.items():
                run = fixed.vary(changes | {"annuity.child_end_age": 18 + turn})  # so that nothing gathered is reused
                started = time.process_time()
                _ = run.liability
                seconds[name].append(time.process_time() - started)
    for name, times in seconds.items():
        print(f"{name}: {median(times):.2f} s of CPU, {median(times) / median(seconds['Fixed']):.2f} times the fixed")


if __name__ == "__main__":
    main()
