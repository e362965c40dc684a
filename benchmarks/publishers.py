"""A stand-in for the publishers on loopback, and simulated files in their formats, for the benchmarks and the tests."""

import gzip
import ssl
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

from engine.methods.lifetable import Array
from engine.scenario import countries
from engine.sources import un

from .common import ROOT

UN_PATH = (
    "/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES/WPP2024_Life_Table_Abridged_Medium_1950-2023.csv.gz"
)
UN_HEADER = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,Time,"
    "MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax\n"
)
UN_YEARS, UN_REGIONS = range(1950, 2024), 318  # with 237 countries, they give the real file's 2,710,620 rows
UN_AGES = ["0,0,1", "1-4,1,4", *(f"{age}-{age + 4},{age},5" for age in range(5, 100, 5)), "100+,100,-1"]
WIDTHS = np.array([1, 4, *[5] * 20])

Answer = Callable[[BaseHTTPRequestHandler], object]


def eurostat_path(dataset: str, geo: str) -> str:
    return f"/eurostat/api/dissemination/statistics/1.0/data/{dataset}?format=JSON&lang=EN&geo={geo}"


def sending(
    body: bytes, status: int = 200, headers: Mapping[str, str | None] | None = None, seconds: float = 0
) -> Answer:
    """An answer with this body, spread over so many `seconds`. A header that is None is left out."""

    def answer(request: BaseHTTPRequestHandler) -> None:
        request.send_response(status)
        for name, value in {"Content-Length": str(len(body)), **(headers or {})}.items():
            if value is not None:
                request.send_header(name, value)
        request.end_headers()
        step = len(body) // 100 + 1
        for start in range(0, len(body), step):
            request.wfile.write(body[start : start + step])
            time.sleep(seconds / 100)

    return answer


@dataclass
class StandIn:
    """A running stand-in. `answers` go by the path with its query, and `asked` lists the paths that were requested."""

    address: str = ""
    answers: dict[str, Answer] = field(default_factory=dict)
    asked: list[str] = field(default_factory=list)


@contextmanager
def stand_in(tls: ssl.SSLContext | None = None) -> Iterator[StandIn]:
    """Serve on a free loopback port, which LONGVIEW_MIRROR can name. A path without an answer is not found."""
    running = StandIn()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            running.asked.append(self.path)
            with suppress(OSError):  # the client has hung up
                running.answers.get(self.path, sending(b"", 404))(self)

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        running.address = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield running
        finally:
            server.shutdown()


@cache
def _bundled() -> dict[str, Array]:
    """The bundled UN rates as ln m[sex, decade, age], men first, by country."""
    frame = pd.read_csv(ROOT / "data" / "wpp.csv.gz").sort_values(["sex", "year", "age"], ascending=[False, True, True])
    return {
        countries.labelled(str(name)) or "": np.log(own["rate"].to_numpy().clip(1e-6)).reshape(2, -1, len(UN_AGES))
        for name, own in frame.groupby("population")
    }


def simulated_rates(code: str, years: Sequence[int] = UN_YEARS) -> Array:
    """m[sex, year, age] for men and women: the bundled decades joined by lines, with noise. Others borrow Chile's."""
    decades = _bundled().get(code, _bundled()["CL"])
    position = (np.array(years) - 1950) / 10
    before = np.minimum(position.astype(int), decades.shape[1] - 2)
    log_m = decades[:, before] + (position - before)[:, None] * (decades[:, before + 1] - decades[:, before])
    return np.asarray(np.exp(log_m + np.random.default_rng(list(code.encode())).normal(0, 0.01, log_m.shape)).round(8))


def _location(start: str, rates: Array, years: Sequence[int]) -> bytes:
    m = np.concatenate([rates, rates.mean(axis=0, keepdims=True)])
    q = np.where(np.arange(len(WIDTHS)) < len(WIDTHS) - 1, -np.expm1(-WIDTHS * m), 1)
    alive = 100_000 * np.concatenate([np.ones_like(q[..., :1]), np.cumprod(1 - q, axis=2)[..., :-1]], axis=2)
    lived = alive * q / m
    left = np.cumsum(lived[..., ::-1], axis=2)[..., ::-1]
    ratio, of_the_dead = (left - lived) / left, (lived - WIDTHS * alive * (1 - q)) / (alive * q)
    columns = np.stack([m, q, 1 - q, alive, alive * q, lived, ratio, left, left / alive, of_the_dead], axis=3)
    keys = (
        f"{start},2,Medium,{year},{year}.5,{sex},{age}"
        for sex in ("1,Male", "2,Female", "3,Total")
        for year in years
        for age in UN_AGES
    )
    row = "{},{:.8f},{:.8f},{:.8f},{:.3f},{:.3f},{:.3f},{:.8f},{:.3f},{:.4f},{:.6f}\n".format
    return "".join(
        row(key, *values) for key, values in zip(keys, columns.reshape(-1, 10).tolist(), strict=True)
    ).encode()


def simulated_un_rows(codes: Sequence[str], regions: int = 1, years: Sequence[int] = UN_YEARS) -> Iterator[bytes]:
    """The text of a simulated file in the UN's format: its header, and then a piece for each region and country."""
    yield ("\ufeff" + UN_HEADER).encode()
    for k in range(regions):
        start = f'{k + 1},{900 + k},a,,,,2,Region,900,"Region {k}, simulated"'
        yield _location(start, simulated_rates(f"region {k}", years), years)
    for k, code in enumerate(codes):
        three = "XKX" if code == "XK" else countries.alpha3(code)
        start = f'{regions + k + 1},{k},,{three},{code},{k},4,Country/Area,900,"{countries.name(code)}"'
        yield _location(start, simulated_rates(code, years), years)


def write_full_un_file(path: Path) -> None:
    """Write a simulated file with as many rows as the UN's."""
    with gzip.open(path, "wb", compresslevel=6) as stream:
        stream.writelines(
            simulated_un_rows([code for code in countries.names() if code not in un.NOT_COVERED], UN_REGIONS)
        )
