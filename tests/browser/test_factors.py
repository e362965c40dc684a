"""An administrator sets this year's factors beside last year's, pastes the fund's own, and prints."""

import docx


def test_this_years_tables_beside_last_years(user):
    page = user.open("/factors").page
    table = page.get_by_role("region", name="Commutation factors", exact=True)

    def at_65():
        return table.get_by_role("row").filter(has=page.get_by_role("cell", name="65", exact=True)).inner_text().split()

    before = at_65()[1]
    user.answer("Pin", "Factors last year").type("Interest rate", "4")
    _, now, baseline, change, *_ = at_65()
    assert baseline == before and float(now) < float(before) and change.startswith("−")

    box = page.get_by_label("Commutation factors in force", exact=True)
    user.after(lambda: (box.fill("Age\tMen\n64\t9,5\n65\tnine"), box.blur()))
    assert page.get_by_text("Line 3: “nine” is not a number").is_visible()
    user.after(page.reload)
    assert box.input_value() == "Age\tMen\n64\t9,5\n65\tnine"
    user.after(lambda: (box.fill("Age\tMen\n65\t9"), box.blur()))
    verdict = f"Men: Mean at 65, most at 65, where the member gets {1 - 9 / float(now):.1%} less."
    assert page.get_by_text(verdict).is_visible()
    assert verdict in [line.text for line in docx.Document(user.download("Booklet (Word)").path()).paragraphs]

    page.emulate_media(media="print")
    assert page.get_by_text("DRAFT, with").is_visible() and table.is_visible() and not box.is_visible()
    page.emulate_media(media="screen")
    user.click("Accept them as they are")
    assert page.get_by_text("DRAFT, with").count() == 0
