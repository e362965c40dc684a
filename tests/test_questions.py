"""Every question can be answered: any offered answers lead, in a few steps, to a result or to a refusal."""

import re
from pathlib import Path
from unicodedata import normalize

import pytest

from engine.errors import Ambiguous, LongviewError
from engine.read.stage import READERS
from engine.scenario.link import decode

from .layouts import MAKERS, random_file
from .reading import opened

CASES = Path(__file__).parent / "cases"
ROLES = {
    "curves": ["annuity.curve_file"],
    "experience": ["experience.source"],
    "members": ["annuity.members"],
    "payrolls": ["annuity.members"],
    "mortality": ["data.source", "published.table"],
    "tables": ["data.source", "published.table"],
}
SAMPLES = [
    (path, role) for folder, roles in ROLES.items() for path in sorted(CASES.glob(f"{folder}/*")) for role in roles
]
MOST_STEPS, MOST_STATES, SEEDS = 8, 12, 15
# What a user might type, by the name before the "?" or else by the question's key.
TYPED = {"year": "2020", "observed_until": "2020", "covers": "2010-2019", "date": "2025-12-31"}


def _offered(question):
    """Each answer as it is pasted into a link, in the Unicode form that a Mac may give it."""
    values = list(question.answers)
    if question.blank:
        name = re.search(r"(\w*)=?\?", question.blank[0])[1] or question.key.partition(".")[2]
        values += [question.blank[0].replace("?", TYPED[name])] if name in TYPED else []
    return [decode(question.key, normalize("NFD", value)) for value in values]


def _question(run, role):
    try:
        run.get(READERS[role].result)
    except Ambiguous as question:
        return question
    except LongviewError:
        pass
    return None


def follow(run, role):
    """Depth first, so that a small budget still follows some answers to their end."""
    waiting, states = [(run, ())], 0
    while waiting and (states := states + 1) <= MOST_STATES:
        run, asked = waiting.pop()
        if (question := _question(run, role)) is None:
            continue
        assert question.message not in asked, f"asked again after {run.given.get(question.key)!r}"
        assert len(asked) < MOST_STEPS, asked
        assert question.answers or question.blank, f"no answer is offered: {question.message}"
        assert not re.search(r"Column-[A-Z]|#[0-9a-f]{6}", " ".join([question.message, *question.answers.values()]))
        offered = _offered(question)
        offered = offered if len(offered) <= 4 else [*offered[:2], *offered[-2:]]
        waiting += [(run.vary({question.key: value}), (*asked, question.message)) for value in reversed(offered)]


@pytest.mark.parametrize(("path", "role"), SAMPLES, ids=[f"{path.name}-{role}" for path, role in SAMPLES])
def test_the_answers_about_a_sample_file_lead_to_an_end(path, role):
    follow(opened([path], role, version=3), role)


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("role", MAKERS)
def test_the_answers_about_a_random_layout_lead_to_an_end(role, seed, write):
    follow(opened(write(random_file(role, seed)), role, version=3), role)
