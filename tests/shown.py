"""What a page shows, gathered from its blocks, so that a test can look a figure up by the words beside it."""

import itertools
import re

import numpy as np
import pytest

from components.draw.blocks import Answer, Chart, Cover, Facts, Heading, Notices, Table, Text, cell_text
from components.view import View
from pages import GROUPS

PAGES = {page.route: page for page in itertools.chain(*GROUPS.values())}
NUMBER = re.compile(r"([+−-]?\d[\d,]*\.?\d*)(%| million| billion)?")
UNITS = {"": "", "%": "e-2", " million": "e6", " billion": "e9"}


def only(found, wanted):
    assert len(found) == 1, f"{len(found)} things are called “{wanted}”."
    return found[0]


class Shown:
    """Blocks as a reader sees them. Each thing is asked for by how its title or label begins."""

    def __init__(self, blocks):
        self.blocks = list(blocks)

    def of_kind(self, kind):
        return [block for block in self.blocks if isinstance(block, kind)]

    @property
    def figures(self):
        return [figure for answer in self.of_kind(Answer) for figure in answer.figures]

    @property
    def sentences(self):
        return [
            *(answer.sentence for answer in self.of_kind(Answer)),
            *(text.text for text in self.of_kind(Text)),
            *(heading.intro for heading in self.of_kind(Heading)),
            *(cover.subtitle for cover in self.of_kind(Cover)),
            *(f"{name}: {line}" for facts in self.of_kind(Facts) for name, line in facts.lines.items()),
            *(notice.text for notices in self.of_kind(Notices) for notice in notices.notices),
        ]

    def figure(self, label):
        return only([figure for figure in self.figures if figure.label.startswith(label)], label)

    def sentence(self, words):
        return only([sentence for sentence in self.sentences if words in sentence], words)

    def table(self, title):
        """Gives the rows, each as the text under its headings."""
        return rows_of(only([table for table in self.of_kind(Table) if table.title.startswith(title)], title))

    def chart(self, title):
        return only([chart for chart in self.of_kind(Chart) if chart.title.startswith(title)], title).figure

    def trace(self, title, name):
        return only([trace for trace in self.chart(title)["data"] if trace.get("name") == name], name)

    def curve(self, title, name):
        """Gives a trace's y for each x."""
        trace = self.trace(title, name)
        return dict(zip(trace["x"], trace["y"], strict=True))


def rows_of(table):
    return [
        {name: cell_text(value, spec) for name, value, spec in zip(table.frame, row, table.specs, strict=True)}
        for row in table.frame.itertuples(index=False)
    ]


def page_of(route, run, baseline=None, detail=True, **options):
    """Draws a page with these view options, to its foot unless the `detail` is not wanted."""
    page = PAGES[route]
    view = page.view_of(View(run, {f"view.{name}": str(value) for name, value in options.items()}, baseline))
    return Shown([*page.answer(view), *(page.detail(view) if detail else ())])


def numbers(text):
    """Reads every number in a text, with "3%" as 0.03 and "1.2 million" as 1,200,000."""
    return [float(digits.replace(",", "").replace("−", "-") + UNITS[unit]) for digits, unit in NUMBER.findall(text)]


def rounded(value, places, slack=0.0):
    """Matches the value as written to so many decimal places; 12.3% has three. `slack` is the test's own error."""
    return pytest.approx(value, abs=0.5001 * 10.0**-places + slack)


def money(amount, slack=0.0):
    """Matches an amount as written to three figures."""
    return rounded(amount, 2 - np.floor(np.log10(abs(amount))), slack)
