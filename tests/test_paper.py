import io
import itertools
import re
from urllib.parse import urldefrag, urljoin

import docx
import openpyxl
import pytest

from app import create_app
from components.draw import money
from components.draw.blocks import Chart
from components.draw.word import word_file
from components.server import manual
from components.view import View
from engine import LongviewError
from engine.analysis.compare import liability_value, sensitivities
from engine.analysis.waterfall import waterfall
from engine.output.workbook import workbook
from pages import GROUPS, report


@pytest.fixture(scope="module")
def fund(run):
    return run(version=2, annuity__members="example-members", annuity__valuation_year=2027)


@pytest.mark.parametrize(
    "amount, currency, text",
    [
        (358_412_000, "CHF", "CHF 358 million"),
        (2.4e9, "eur", "€2.4 billion"),
        (999_700_000, None, "1 billion"),
        (86_449, "Taler", "Taler 86,400"),
        (-1_234_567, "£", "−£1.23 million"),
        (42_040_000, "GBP", "£42 million"),
        (42_040_000, "usd", "US$42 million"),
        (42_040_000, "$", "$42 million"),
        (-42_040_000, "SEK", "SEK −42 million"),
    ],
)
def test_money_as_a_board_reads_it(amount, currency, text):
    assert money.rounded(amount, currency) == text


def test_an_axis_names_its_unit():
    axis = money.axis("CHF", 0, 2.4e9)
    assert axis["title"]["text"] == "CHF billion" and money.axis("GBP", 0, 5e7)["title"]["text"] == "£ million"
    assert [float(text) * 1e9 for text in axis["ticktext"]] == pytest.approx(axis["tickvals"])


def test_sensitivities_start_from_the_best_estimate(fund):
    stressed = fund.vary({"stress.mortality_factor": 0.8})
    moves = sensitivities(stressed, liability_value)[0]
    assert moves["20% longevity shock"] == pytest.approx(stressed.liability.value - fund.liability.value)
    assert moves == sensitivities(fund, liability_value)[0]


def test_a_new_member_file_and_a_new_date_are_steps(fund, write):
    members = {"annuity.members": write("sex,age,pension\nM,70,1000\n"), "annuity.decimal": "point"}
    later = fund.vary({"annuity.valuation_year": 2028, "annuity.interest": 0.02, "fund.name": "Renamed"})
    steps = waterfall(fund, later.vary(members), liability_value)
    assert [step.label for step in steps] == ["Interest rate", "Valuation date", "Member file"]
    assert steps[2].change == pytest.approx(later.vary(members).liability.value - later.liability.value)


def test_a_tiny_rate_is_questioned(fund):
    (notice,) = [each for each in fund.vary({"annuity.interest": 0.0004}).notices if each.code == "rate-tiny"]
    assert notice.serious
    assert notice.remedy.changes == {"annuity.interest": 0.04}
    assert not [each for each in fund.vary({"annuity.interest": 0.0025}).notices if each.code == "rate-tiny"]


def test_the_workbook_opens_on_a_summary_that_leads_to_every_sheet(fund):
    stressed = fund.vary({"stress.mortality_factor": 0.8, "fund.name": "@Kasse"})
    book = openpyxl.load_workbook(io.BytesIO(workbook(stressed, {"Before": fund, "=After": stressed})))
    assert book.sheetnames[:4] == [book.active.title, "Assumptions", "Comparison", "Members"]
    assert [cell.hyperlink.location for cell in book.active["A"] if cell.hyperlink] == [
        f"'{name}'!A1" for name in book.sheetnames[1:]
    ]
    both = pytest.approx((fund.liability.value, stressed.liability.value))
    assert next(row[1:] for row in book.active.values if row[0] == "Liability") == both
    assert (book["Comparison"]["C2"].value, book["Comparison"]["D2"].value) == both
    assert book["Comparison"]["D1"].data_type == "s" and all(book[name].freeze_panes for name in book.sheetnames[1:])
    assert book["Period q, men"]["B1"].value == 1983 and book["Period q, men"]["B2"].number_format == "0.000000"


def test_every_link_into_the_manual_and_within_it_leads_somewhere(tmp_path):
    client = create_app(tmp_path).server.test_client()
    waiting = {"/manual/", *(manual.address(page.manual) for page in itertools.chain(*GROUPS.values()))}
    seen = set()
    while waiting:
        seen.add(link := waiting.pop())
        path, heading = urldefrag(link)
        with client.get(path) as response:
            assert response.status_code == 200, link
            text = response.text if response.mimetype == "text/html" else ""
        assert not heading or f'id="{heading}"' in text, link
        found = {urljoin(path, each) for each in re.findall(r'(?:href|src)="([^"]+)"', text)}
        waiting |= {each for each in found if each.startswith("/manual/")} - seen
    assert "/manual/docs/glossary.md" in seen and client.get("/manual/app.py").status_code == 404


def test_the_whole_appendix_has_a_form_in_word(fund):
    run = fund.vary({"experience.source": "example-lives", "forecast.paths": 20})
    options = {"view.full": "true", "view.sections": ",".join(report.SECTIONS), "view.scenarios": "current,shock"}
    blocks, picture = list(report.contents(View(run, options))), (manual.ROOT / "docs/overview.png").read_bytes()
    pictures = [picture for block in blocks if isinstance(block, Chart)]
    texts = [each.text for each in docx.Document(io.BytesIO(word_file(blocks, pictures))).paragraphs]
    assert {"Appendix", "Every assumption"} < set(texts) and not any("cannot be completed" in each for each in texts)
    with pytest.raises(LongviewError, match="not those of this report"):
        word_file(blocks, pictures[1:])
