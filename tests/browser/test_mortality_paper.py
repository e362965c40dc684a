import docx

from .test_board_paper import FUND, pages_of


def test_the_paper_on_mortality_has_four_pages_at_most_and_goes_to_word(user):
    user.open(f"/annuities?{FUND}&forecast.paths=0&experience.source=example-lives").answer("Pin", "Basis of last year")
    link = f"{user.page.url.partition('?')[2]}&forecast.long_term_rate=0.02&view.subject=mortality&view.paper=Letter"
    page = user.open(f"/report?{link}").type("Recommendation", "Adopt the proposed basis.").page
    assert pages_of(page.pdf(prefer_css_page_size=True)) <= 4
    first, _ = page.locator("#detail").inner_text().split("From one basis to the other")
    for words in ("Simulated data", "Basis of last year", "Adopt the proposed basis.", "Only the mortality differs"):
        assert words in first
    top, end = (page.locator(f"#detail .{name}-block").first.bounding_box()["y"] for name in ("cover", "newpage"))
    assert end - top < 249 / 25.4 * 96  # Letter's height, within the margins
    word = docx.Document(user.download("Download for Word").path())
    assert len(word.inline_shapes) == 1 and "Adopt the proposed basis." in [line.text for line in word.paragraphs]
