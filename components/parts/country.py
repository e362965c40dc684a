"""The fund's country: its box, its currency, and the UN's figure beside the user's own."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress

import pandas as pd

from engine.analysis.un_estimates import disagreement
from engine.errors import LongviewError
from engine.methods.lifetable import SEXES
from engine.scenario import SETTINGS, countries

from ..draw import money
from ..draw.blocks import Block, Button, Buttons, Control, Controls, Table
from ..view import View


def terms_by_name(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """Gives the other names by which each population can be found, if it is named for a country."""
    codes = {name: countries.labelled(name) for name in names if len(name) > 3}
    return {name: countries.search_terms(code) for name, code in codes.items() if code}


def box(view: View) -> Controls:
    """The one box in which the country is typed."""
    setting, names = SETTINGS[countries.KEY], countries.names()
    control = Control(
        countries.KEY,
        setting.label,
        setting.help,
        "select",
        [view.run.given.fund.country],
        names,
        setting.empty,
        search_terms={code: countries.search_terms(code) for code in names},
    )
    return Controls([control])


def currency(view: View, country: str) -> Iterator[Block]:
    """Suggests the country's currency, unless the fund has it already."""
    given = view.run.given
    codes = countries.currencies(country, given.annuity.valuation_date or datetime.date.today())
    if codes and money.code(given.fund.currency or "") not in codes:
        buttons = [Button(f"Label amounts as {code}", {"set": {"fund.currency": code}}) for code in codes]
        yield Buttons(buttons, "The country's currency:")


def beside_the_un(view: View) -> Iterator[Block]:
    """Shows the UN's figure beside that of the user's own file, where they differ by more than a year."""
    found = None
    with suppress(LongviewError):  # a second opinion that cannot be had must not take the page with it
        found = disagreement(view.run)
    if found is None:
        return
    rows = [(SEXES[sex], own, found.un[sex], round(own, 1) - round(found.un[sex], 1)) for sex, own in found.own.items()]
    yield Table(
        f"{countries.name(found.country)}: your file and the UN differ on life expectancy at {found.age}",
        pd.DataFrame(rows, columns=["Sex", "On your file", "On the UN's estimates", "Difference"]),
        {"": ".1f", "Difference": "+.1f"},
        f"Years of life from {view.run.valuation_year} for the whole population, each on Longview's forecast. The UN's "
        "rates are modelled, and those that are bundled are for every tenth year. A national table gives longer lives "
        "where some deaths go unregistered. Find out which suits your members before you rely on either.",
    )
