"""The rule by which a reader settles what a file may leave open."""

from unicodedata import normalize

import pytest

from engine.errors import Ambiguous
from engine.read.asking import Asker
from engine.read.evidence import Point, Way, settle
from engine.read.layout import Book
from engine.read.mortality import MORTALITY
from engine.scenario.reading import Reading

from .reading import cell, opened

PER = {"fractions": "1", "per cent": "100"}


def settled(plausible, strict=True, asks_guesses=True, **evidence):
    asker = Asker(MORTALITY, Book(("a.csv",), ()), (), Reading(), strict, asks_guesses)
    ways = {
        name: Way(name, {"per": per}, f"1 in {per}", name in plausible, f"It is {name}.") for name, per in PER.items()
    }
    return settle(asker, Point("a.csv", "Which unit?", ways, **evidence)), asker.notices


def test_what_the_user_or_the_file_states_is_read_without_a_word():
    assert settled(["fractions"], chosen="per cent", said="fractions") == ("per cent", [])
    assert settled(PER, said="per cent", earlier="fractions") == ("per cent", [])


def test_the_only_plausible_way_is_shown_as_assumed_and_can_be_confirmed():
    way, (notice,) = settled(["per cent"], earlier="fractions")
    assert (way, notice.code, notice.text, notice.serious) == ("per cent", "reading-assumed", "It is per cent.", False)
    assert notice.remedy.changes == {"data.reading": "per=100"}


def test_two_plausible_ways_are_asked_about_with_what_each_gives():
    with pytest.raises(Ambiguous) as asked:
        settled(PER, earlier="fractions")
    assert asked.value.answers == {"per=1": "fractions: 1 in 1", "per=100": "per cent: 1 in 100"}


@pytest.mark.parametrize("lenience", [{"asks_guesses": False}, {"strict": False}])
def test_an_older_scenario_goes_on_as_it_did_with_a_serious_notice(lenience):
    way, (notice,) = settled(PER, earlier="fractions", **lenience)
    assert (way, notice.text, notice.serious) == ("fractions", "Which unit? It is fractions.", True)


@pytest.mark.parametrize("evidence", [{"said": "fractions", "earlier": "fractions"}, {"said": "fractions"}])
def test_words_that_the_numbers_contradict_are_asked_about_in_every_version(evidence):
    with pytest.raises(Ambiguous) as asked:
        settled(["per cent"], strict=False, **evidence)
    assert list(asked.value.answers) == ["per=100", "per=1"]


@pytest.mark.parametrize("in_file", ["NFC", "NFD"])
@pytest.mark.parametrize("typed", ["NFC", "NFD"])
def test_labels_are_equal_whatever_their_unicode_form(in_file, typed):
    rows = "".join(f"{age},{0.02 * 1.1 ** (age - 65):.5f},{0.01 * 1.1 ** (age - 65):.5f}\n" for age in range(50, 100))
    files = {normalize(in_file, "표é.csv"): normalize(in_file, f"age,qx 2020 (흡연자),qx 2020 (비흡연자)\n{rows}")}
    run = opened(files, version=3, reading=normalize(typed, "file=표é.csv; sex=male; basis=비흡연자"))
    assert cell(run.source, "male", 2020, 65)["q"] == 0.01


def test_the_command_line_gives_each_answer_with_what_it_would_give():
    with pytest.raises(Ambiguous) as asked:
        settled(PER)
    assert str(asked.value).endswith(
        "'per=1', 'per=100'. In that order, they stand for: fractions: 1 in 1 | per cent: 1 in 100."
    )
