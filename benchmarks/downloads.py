"""The time and peak memory of the UN's download, with a simulated file of full size from a stand-in. It needs Linux.

python -m benchmarks.downloads [FILE]

The simulated file takes about half a minute to make. With FILE it is kept there for the next run.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

import requests

from .common import NO_PUBLISHERS, ROOT, server, table
from .memory import open_page, peak_memory
from .publishers import UN_PATH, sending, stand_in, write_full_un_file

PART = 2**20  # as assets/fetching.js sends them
# A child's own account of its peak, since the one that its parent is given starts at the parent's size.
COMMAND = "import app, sys; status = app.main(); print(open('/proc/self/status').read()); sys.exit(status)"
Row = tuple[str, str, str]


def command(label: str, workspace: Path, environment: Mapping[str, str], *arguments: str) -> Row:
    started = time.perf_counter()
    fetch = [sys.executable, "-c", COMMAND, "fetch", *arguments, "--workspace", str(workspace)]
    done = subprocess.run(fetch, env={**os.environ, **environment}, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.startswith("upload-"), done.stderr
    kilobytes = int(re.findall(r"VmHWM:\s*(\d+)", done.stdout)[0])
    return label, f"{time.perf_counter() - started:.1f} s", f"{kilobytes / 1024:,.0f} MB"


def post(address: str, **body: str) -> None:
    outcome = json.loads(requests.post(address, json=body, timeout=300).text.splitlines()[-1])
    assert "set" in outcome, outcome


def on_a_server(path: Path, environment: Mapping[str, str]) -> Iterator[Row]:
    for by_hand in (False, True):
        with server(environment=environment) as (address, process):
            open_page(address, "/", {"v": "3"}, "browser", 1)
            time.sleep(8)  # until the server has loaded all that it loads at its start
            before, started = peak_memory(process), time.perf_counter()
            if by_hand:
                target = f"{address}/api/un-file/{'0' * 32}"
                with path.open("rb") as stream:
                    for offset in range(0, path.stat().st_size, PART):
                        requests.post(f"{target}/{offset}", data=stream.read(PART), timeout=60).raise_for_status()
                post(target, country="DZ")
            else:
                post(f"{address}/api/fetch", country="DZ", publisher="un")
            label = "The saved file, dropped on the page" if by_hand else "The page's button"
            yield label, f"{time.perf_counter() - started:.1f} s", f"{peak_memory(process)}, from {before}"
            if not by_hand:
                started = time.perf_counter()
                post(f"{address}/api/fetch", country="JP", publisher="un")
                yield "The button for a second country", f"{time.perf_counter() - started:.2f} s", peak_memory(process)


def measured(path: Path, scratch: Path) -> Iterator[Row]:
    with stand_in() as mirror:
        mirror.answers[UN_PATH] = sending(path.read_bytes())
        environment = NO_PUBLISHERS | {"LONGVIEW_MIRROR": mirror.address}
        yield command("`longview fetch`", scratch / "first", environment, "DZ")
        yield command("`longview fetch` for a second country", scratch / "first", environment, "JP")
        yield command("`longview fetch --file`", scratch / "by-hand", environment, "DZ", "--file", str(path))
        yield from on_a_server(path, environment)
        assert len(mirror.asked) == 2, "The file was to be downloaded once by the command, and once by the server."


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        path = Path(sys.argv[1]).resolve() if sys.argv[1:] else scratch / "simulated.csv.gz"
        if not path.exists():
            write_full_un_file(path)
        table(("Work", "Time", "Peak memory"), measured(path, scratch))
        kept = (scratch / "first" / "publishers" / "wpp2024.zip").stat().st_size
        print(f"The simulated file has {path.stat().st_size / 1e6:.0f} MB, of which {kept / 1e6:.1f} MB are kept.")


if __name__ == "__main__":
    main()
