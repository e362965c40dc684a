"""What mortality there is for a country, best first, each with its last year."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from engine.errors import LongviewError
from engine.prepare.settings import country_of
from engine.published.un_projection import UN_PROJECTION, UN_SEEN_TO, is_bundled, onto_projection
from engine.scenario import countries
from engine.scenario.link import link_text
from engine.sources.offers import Offer, hmd, offers
from engine.store import catalogue
from engine.store.library import manifest

from ..draw.blocks import Block, Button, Item, Items
from ..view import View
from .fetching import fetch_buttons

MOST_TABLES = 2
NEARLY_AS_NEW = 2  # years by which a country's own data may lag the UN's estimates, and still be the better


def _in_use(view: View, source: str, country: str) -> bool:
    """Whether the figures rest on this source's rates for the country."""
    given = view.run.given
    if given.published.table is not None or given.data.source != source:
        return False
    return given.data.population is None or countries.labelled(given.data.population) == country


def _use(view: View, source: str, country: str) -> list[Button]:
    if _in_use(view, source, country):
        return []
    return [Button("Use it", {"set": {"data.source": source, "published.table": None}})]


def _download(view: View, offer: Offer, country: str) -> Item:
    """A download that is stored already can be used again without a connection."""
    uploads = view.run.library.uploads("data.source")
    stored = [upload for upload in uploads if (upload.publisher, upload.country) == (offer.publisher, country)]
    notes = [f"To {offer.last_year}" if offer.last_year else "To the newest year published", offer.description]
    buttons = fetch_buttons(view, offer, country)
    if not stored:
        return Item(offer.title, " · ".join(notes), buttons)
    newest = max(stored, key=lambda upload: upload.added)
    notes = [f"Stored as “{newest.name}”", offer.description]
    if _in_use(view, newest.id, country):
        notes.insert(0, "In use")
    again = [replace(button, primary=False) for button in buttons]
    return Item(offer.title, " · ".join(notes), [*_use(view, newest.id, country), *again])


def _own_files(view: View, country: str) -> Iterator[Item]:
    if found := hmd(country):
        address, (deaths, exposures) = found
        note = f"Counted, by single age · It needs a free login. Save {deaths} and {exposures}, and drop both below."
        yield Item("The Human Mortality Database", note, [Button("Open mortality.org", address=address)])
    with suppress(LongviewError):  # the page shows a file's refusal
        dataset = view.run.dataset()
        if not (dataset.country or dataset.modelled):
            yield Item(f"Your own file: {dataset.label}", f"Loaded · To {view.run.surface.observed_years[-1]}", [])
            return
    yield Item("Your own file", "Deaths and exposure, or life tables, from a statistics office. Drop them below.", [])


def _bundled(view: View, source: str, country: str, description: str) -> Item:
    entry = manifest()[source]
    notes = [f"To {entry['last_year']}", description]
    if _in_use(view, source, country):
        notes.insert(0, "In use")
    return Item(f"Comes with Longview: {entry['credit']}", " · ".join(notes), _use(view, source, country))


def _projection(view: View, country: str) -> Item:
    notes = [f"Has seen the years to {UN_SEEN_TO}", "A modelled projection to 2100, used as a published table"]
    given = view.run.given
    named = given.published.population or given.data.population
    if given.published.table == UN_PROJECTION and (named is None or countries.labelled(named) == country):
        return Item(manifest()[UN_PROJECTION]["label"], " · ".join(["In use", *notes]), [])
    changes = {key: link_text(key, value) for key, value in onto_projection(country).items()}
    if named and countries.labelled(named) != country:
        changes["data.population"] = None
    return Item(manifest()[UN_PROJECTION]["label"], " · ".join(notes), [Button("Use it", {"set": changes})])


def _published(country: str) -> Iterator[Item]:
    """A published table needs its improvement chosen too, and may be very old, so these lead to the search."""

    def search(label: str, words: str) -> list[Button]:
        return [Button(label, {"set": {"view.find": words}, "go": "/published"})]

    tables = catalogue.of_country(country)
    for table in tables[:MOST_TABLES]:
        year = f"Its name gives the year {table.year}" if table.year else "Its name gives no year"
        yield Item(f"Published table: {table.name}", year, search("Look at it", table.name))
    if len(tables) > MOST_TABLES:
        note = "From the Society of Actuaries' table site"
        yield Item(f"All {len(tables):,} published tables", note, search("Search them", tables[0].nation))


def is_served(view: View, country: str) -> bool:
    """Whether data is loaded that is the country's, or that the user has brought and does not say whose it is."""
    try:
        return country_of(view.run.dataset(), view.run.scenario.data.population) in (None, country)
    except LongviewError:
        return False


def choices(view: View, country: str) -> Iterator[Block]:
    """Lists the country's mortality: downloads, the user's own file, what is bundled, and published tables."""
    found = offers(country)
    downloads, bundled = [_download(view, offer, country) for offer in found], []
    for source, entry in manifest().items():
        if entry["role"] == "data.source" and entry.get("country") == country:
            item = _bundled(view, source, country, "Counted, by single age")
            if all(offer.modelled for offer in found) and entry["last_year"] >= UN_SEEN_TO - NEARLY_AS_NEW:
                downloads.insert(0, item)
            else:
                bundled.append(item)
    if is_bundled(country):
        description = "In age groups, for every tenth year. 2020 has no weight, so forecasts start from 2010"
        bundled += [_bundled(view, "wpp", country, description), _projection(view, country)]
    items = [*downloads, *_own_files(view, country), *bundled, *_published(country)]
    yield Items(f"{countries.name(country)}: the mortality that there is, best first", items)
