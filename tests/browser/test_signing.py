"""A newcomer's whole path: from a bare address to a signed valuation on another computer."""

from benchmarks.common import server

PAYROLL = "sex,date of birth,annual pension\n" + "".join(
    f"{'MF'[k % 2]},{1940 + k % 20}-{1 + k % 12:02}-{1 + k % 28:02},{9000 + 137 * k}\n" for k in range(60)
)
COUNT_CLICKS = "window.clicks = 0; addEventListener('click', () => clicks++, true)"


def test_from_a_bare_address_to_a_signed_valuation_in_another_workspace(new_user, tmp_path):
    (payroll := tmp_path / "simulated-payroll.csv").write_text(PAYROLL)
    with server(tmp_path / "first") as (address, _):
        user = new_user(address).open("/")
        page, cover = user.page, user.page.locator("#detail .cover-block")
        page.evaluate(COUNT_CLICKS)
        user.after(page.locator(".steps a", has_text="Members").click).upload(payroll)
        user.after(page.locator(".steps a", has_text="Report").click)
        assert "DRAFT" in cover.inner_text() and page.get_by_role("button", name="sign…").count() == 0
        draft = user.figures

        user.click("Go through them")
        user.after(page.locator(".items li", has_text="Do pensions rise?").get_by_role("button").nth(1).click)
        while (accept := page.get_by_role("button", name="Accept: ").first).count():
            user.after(accept.click)
        user.click("Read and sign")
        assert "Not signed" in cover.inner_text() and "DRAFT" not in cover.inner_text()
        page.get_by_role("button", name="sign…").click()
        assert "not authenticated" in page.locator("dialog").inner_text()
        page.locator("dialog input").fill("The signer")
        signed = user.click("OK").figures
        assert "Signed by The signer" in cover.inner_text() and signed[0] != draft[0]
        assert page.locator(".steps a.done").count() == 4

        user.button("Save as one file…").click()
        assert "holds the member data" in page.locator("dialog").inner_text()
        user.download("OK").save_as(tmp_path / "signed.zip")
        assert page.evaluate("clicks") <= 15

        user.type("Interest rate", "4")
        assert "A new draft" in cover.inner_text() and "Signed by" not in page.locator("body").inner_text()
        page.goto("about:blank")

    with server(tmp_path / "second") as (address, _):
        user = new_user(address).open("/")
        page = user.page
        with page.expect_file_chooser() as chooser:
            user.button("Import…").click()
        user.after(lambda: chooser.value.set_files(tmp_path / "signed.zip"))
        stamp = page.locator("#detail .cover-block").inner_text()
        assert user.figures == signed and "Signed by The signer" in stamp and "gives the signed figures" in stamp

        user.answer("Pin", "Last year").go("Compare")
        user.answer("Delete", "DELETE", page.locator(".items li", has_text="Signed by"))
        assert "signed=" not in page.url and "baseline=" in page.url
        assert "baseline" not in user.click("Reset").page.url
        assert "baseline=" in user.click("Undo").page.url
        assert "baseline" not in user.open("/").page.url
        page.goto("about:blank")
