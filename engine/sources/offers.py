"""Says what the publishers have for a country, from what is known beforehand. Nothing here opens a connection."""

from dataclasses import dataclass

from ..read.dataset import EUROSTAT, UN
from ..read.eurostat.table import CANDIDATES, EU_AND_EFTA, NOT_COMMERCIAL
from ..scenario import countries
from . import eurostat, un
from .addresses import asked, host
from .un_file import LAST_YEAR

HMD_ADDRESS = "https://www.mortality.org/Country/Country?cntr={}"
HMD_FILES = ("Deaths_1x1.txt", "Exposures_1x1.txt")
_IN_HMD = (
    "AT AU BE BG BY CA CH CL CZ DE DK EE ES FI FR GB GR HK HR HU IE IL IS IT JP KR LT LU LV NL NO NZ PL PT RU SE SI SK "
    "TW UA US"
)
_HMD_WHOLE_NATIONS = {"DE": "DEUTNP", "FR": "FRATNP", "GB": "GBR_NP", "NZ": "NZL_NP"}  # it also has parts of these


@dataclass(frozen=True)
class Offer:
    """A download that is on offer for a country.

    `host` is the one that would be asked, which may be the mirror. `last_year` is None if it is whatever the publisher
    has by now. `addresses` are the publisher's own, for fetching the files by hand.
    """

    publisher: str
    title: str
    host: str
    last_year: int | None
    modelled: bool
    description: str
    addresses: tuple[str, ...]


def _from_eurostat(code: str) -> Offer:
    sentences = ["Registered deaths and the population, by single year of age."]
    if code == "FR":
        sentences.append("The series is for all France, with its overseas departments, and starts in 1998.")
    if code not in EU_AND_EFTA and code not in eurostat.LAST_YEARS:
        sentences.append("Outside the EU and EFTA, years may be missing, the latest among them.")
    if code not in EU_AND_EFTA | CANDIDATES:
        sentences.append(NOT_COMMERCIAL)
    addresses, last_year = eurostat.addresses(code), eurostat.LAST_YEARS.get(code)
    title = "Eurostat's deaths and population"
    return Offer(EUROSTAT, title, host(asked(addresses[0])), last_year, False, " ".join(sentences), addresses)


def _from_un() -> Offer:
    description = (
        "The UN's modelled estimates for every year from 1950, in age groups. One file of "
        f"{un.MEGABYTES} MB holds every country, and is downloaded only once."
    )
    return Offer(
        UN, "The UN's yearly life tables", host(asked(un.ADDRESS)), LAST_YEAR, True, description, (un.ADDRESS,)
    )


def offers(code: str) -> list[Offer]:
    """List the downloads for a country, the best first. Counts beat estimates where they are reported every year."""
    counted = [_from_eurostat(code)] if code in eurostat.COUNTRIES else []
    estimated = [] if code in un.NOT_COVERED else [_from_un()]
    return counted + estimated if code in EU_AND_EFTA else estimated + counted


def hmd(code: str) -> tuple[str, tuple[str, str]] | None:
    """Give a country's page at the Human Mortality Database, which needs a login, and the two files to save there."""
    if code not in _IN_HMD.split():
        return None
    return HMD_ADDRESS.format(_HMD_WHOLE_NATIONS.get(code) or countries.alpha3(code)), HMD_FILES
