"""Puts a country's data into the workspace as an upload: downloaded from its publisher, or from files saved by hand."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import LongviewError
from ..methods.calendar import in_words
from ..read.dataset import EUROSTAT, UN, Extract
from ..read.eurostat.replies import DEATHS, POPULATION
from ..read.eurostat.table import from_saved
from ..read.files.eurostat import is_reply
from ..scenario import countries
from ..store.paths import open_file, start_of
from ..store.workspace import Upload, Workspace
from . import eurostat, un
from .connection import Moved
from .offers import Offer, offers
from .progress import Progress, Watcher, unwatched

ROLE = "data.source"
OFFLINE = "Longview was started with --offline, so it downloads nothing."
SITES = {EUROSTAT: "https://ec.europa.eu/eurostat/", UN: "https://population.un.org/wpp/"}
BY_HAND = {
    EUROSTAT: (
        "To fetch the data by hand, open {addresses[0]} and {addresses[1]} in a browser, and save each with Ctrl+S. "
        "Then drop both files at once on the Data page, or run: longview fetch {code} --file DEATHS POPULATION"
    ),
    UN: (
        "To fetch the data by hand, save {addresses[0]} from a browser. Then drop the file on the Data page, which "
        "takes it whatever its size, or run: longview fetch {code} --file FILE"
    ),
}


class NotFetched(LongviewError):
    """A download has failed. The message gives the cause, and then the `addresses` for fetching the files by hand."""

    def __init__(self, cause: LongviewError, offer: Offer, code: str) -> None:
        lines = [cause.message, BY_HAND[offer.publisher].format(addresses=offer.addresses, code=code)]
        self.addresses = offer.addresses
        if isinstance(cause, Moved):
            site = SITES[offer.publisher]
            lines.append(f"If that fails too, search {site} for the same name.")
            self.addresses += (site,)
        super().__init__("\n".join(lines))


def _offer(code: str, publisher: str | None) -> Offer:
    if publisher not in (None, *BY_HAND):
        raise LongviewError(f"There is no such publisher. Choose one of: {', '.join(BY_HAND)}.")
    if not (on_offer := offers(code)):
        raise LongviewError(
            f"Neither Eurostat nor the UN has data for {countries.name(code)}. Choose a country near it."
        )
    for offer in on_offer:
        if publisher in (None, offer.publisher):
            return offer
    raise LongviewError(f"Eurostat has no deaths by age for {countries.name(code)}. Use the UN's life tables instead.")


def _stored(workspace: Workspace, made: Extract, watch: Watcher) -> Upload:
    watch(Progress("Storing the table…", 1))  # the last chance to cancel
    return workspace.add_extract(made, ROLE)


def fetch(
    workspace: Workspace, code: str, publisher: str | None = None, watch: Watcher = unwatched, offline: bool = False
) -> Upload:
    """Download a country's data, from the best publisher unless one is named, and store it.

    Figures that are stored already give the upload that holds them. `offline`, only the UN's kept rates can serve.
    """
    offer = _offer(code, publisher)
    workspace.require()
    try:
        if offline:
            made = un.from_kept(workspace, code) if offer.publisher == UN else None
            if made is None:
                raise LongviewError(OFFLINE)
        elif offer.publisher == UN:
            made = un.extract(workspace, code, watch)
        else:
            made = eurostat.extract(code, watch)
            today = in_words(datetime.date.today())
            credit = f"Eurostat's {DEATHS} and {POPULATION}, downloaded on {today}, with exposure derived by Longview"
            made = replace(made, credit=credit)
    except LongviewError as error:
        raise NotFetched(error, offer, code) from None
    return _stored(workspace, made, watch)


def take_un_file(workspace: Workspace, path: Path, code: str, watch: Watcher = unwatched) -> Upload | None:
    """Keep the rates in the UN's file that a user has saved, and store the country's unless its code is ""."""
    made = un.from_saved(workspace, path, code, watch)
    return _stored(workspace, made, watch) if made else None


def take_saved(
    workspace: Workspace, paths: Sequence[Path], code: str, publisher: str | None = None, watch: Watcher = unwatched
) -> Upload:
    """Store a country's data from the files that a user has saved: Eurostat's two replies, or the UN's one file."""
    if zipped := [path.name for path in paths if start_of(path).startswith(b"PK")]:
        raise LongviewError(f"{zipped[0]} is a zip archive. Unpack it, and name the files that it holds.")
    looks_like = EUROSTAT if is_reply(start_of(paths[0])) or len(paths) > 1 else UN
    if (publisher or looks_like) == UN:
        if len(paths) > 1:
            raise LongviewError("The UN's life tables come in one file. Name that alone.")
        upload = take_un_file(workspace, paths[0], code, watch)
        assert upload
        return upload
    made = from_saved([open_file(path) for path in paths])
    if made.origin.country != code:
        raise LongviewError(f"These files hold {made.name}, and not {countries.name(code)}. Name their own country.")
    return _stored(workspace, made, watch)
