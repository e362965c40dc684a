"""Downloads a country's deaths and population from Eurostat. engine/read/eurostat/ makes the table of them."""

from dataclasses import replace

from ..errors import LongviewError
from ..read.dataset import Extract
from ..read.eurostat import replies, table
from ..read.files.sheet import File
from ..scenario import countries
from .addresses import asked, host
from .connection import MILLION, download
from .progress import Watcher

COUNTRIES = table.EU_AND_EFTA | table.CANDIDATES | {"AD", "AM", "AZ", "BY", "GB", "RU", "SM", "XK"}
LAST_YEARS = {"GB": 2018}
LARGEST_REPLY = 20 * MILLION  # sixty-five years take about 0.3 MB


def addresses(code: str) -> tuple[str, str]:
    """Give the addresses of a country's deaths and of its population."""
    geo = replies.GEO.get(code, code)
    return replies.address(replies.DEATHS, geo), replies.address(replies.POPULATION, geo)


def _reply(dataset: str, code: str, watch: Watcher) -> replies.Reply:
    geo = replies.GEO.get(code, code)
    address = asked(replies.address(dataset, geo))
    content = b"".join(download(address, LARGEST_REPLY, watch, replies.complaint))
    reply = replies.open_reply(File(f"The reply for {dataset}", content))
    if (reply.dataset, reply.geo) != (dataset, geo):
        raise LongviewError(
            f"{host(address)} sent {reply.dataset} for {reply.geo} when it was asked for {dataset} for {geo} "
            f"({countries.name(code)}). If it is a mirror, it must heed the whole address."
        )
    return reply


def extract(code: str, watch: Watcher) -> Extract:
    """Download both replies, and make the country's table."""
    made = table.extract(_reply(replies.DEATHS, code, watch), _reply(replies.POPULATION, code, watch))
    return replace(made, origin=replace(made.origin, addresses=tuple(map(asked, addresses(code)))))
