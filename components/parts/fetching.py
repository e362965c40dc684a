"""The parts of a page that get a country's data from its publishers: by one press, or by hand."""

from collections.abc import Iterator

from engine.errors import LongviewError
from engine.methods.calendar import in_words
from engine.read.dataset import EUROSTAT, UN
from engine.sources import addresses, un
from engine.sources.offers import Offer, offers

from ..draw.blocks import Block, Button, Item, Items
from ..view import View


def can_fetch(view: View) -> bool:
    """Whether this server may download anything."""
    return not view.offline


def _command(publisher: str, code: str) -> dict[str, object]:
    return {"fetch": {"country": code, "publisher": publisher}}


def _kept_for(view: View, code: str) -> un.Kept | None:
    kept = un.kept(view.run.library.workspace)
    return kept if kept and kept.has(code) else None


def fetch_buttons(view: View, offer: Offer, code: str) -> list[Button]:
    """The button that downloads an offer and takes it into use. There is none on a server that is offline."""
    if not can_fetch(view):
        return []
    label = f"Download from {offer.host}"
    if offer.publisher == UN and (kept := _kept_for(view, code)) and not kept.lacks_years:
        label = f"Use the copy from {addresses.host(kept.address or un.ADDRESS)}"
    return [Button(label, _command(offer.publisher, code), primary=offer == offers(code)[0])]


def _saving(view: View, offer: Offer, code: str) -> Item:
    if offer.publisher == EUROSTAT:
        deaths, population = offer.addresses
        return Item(
            offer.title,
            "Open each, and save it with Ctrl+S. Then drop both files at once on this page.",
            [Button("Deaths", address=deaths), Button("Population", address=population)],
        )
    if not can_fetch(view) and (kept := _kept_for(view, code)):
        note = f"This workspace has kept them since {in_words(kept.date)}."
        return Item(offer.title, note, [Button("Use the kept tables", _command(UN, code))])
    return Item(
        offer.title,
        f"Save the file of {un.MEGABYTES} MB, and drop it on this page, which takes it whatever its size.",
        [Button("The UN's file", address=offer.addresses[0])],
    )


def by_hand(view: View, code: str) -> Iterator[Block]:
    """The links to the publishers' files, for a user whose browser can reach them although the server cannot."""
    if items := [_saving(view, offer, code) for offer in offers(code)]:
        yield Items("Fetching the files by hand", items)


def origin(view: View, role: str) -> Iterator[Block]:
    """Says where the data in use came from and what was changed in it, if it is a publisher's."""
    try:
        dataset = view.run.dataset(role)
    except LongviewError:  # the page says so elsewhere
        return
    if dataset.origin.publisher:
        note = " ".join([f"{dataset.credit}.", *dataset.origin.remarks])
        labels = ("Deaths", "Population") if dataset.origin.publisher == EUROSTAT else ("The UN's file",)
        sources = zip(labels, dataset.origin.addresses, strict=False)
        links = [Button(label, address=link) for label, link in sources if link.startswith(("https://", "http://"))]
        yield Items("Where this data came from", [Item(dataset.label, note, links)])
