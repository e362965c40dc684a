"""The order in which charts are drawn, and their width."""

WATCH = """() => {
    const react = Plotly.react;
    window.order = [];
    Plotly.react = (plot, ...rest) => {
        const { top, bottom } = plot.getBoundingClientRect();
        order.push(top < innerHeight && bottom > 0);
        return react(plot, ...rest);
    };
}"""
FILLED = """() => [...document.querySelectorAll('[data-plot]')].every(
    plot => plot.querySelector('.main-svg').getBoundingClientRect().width === plot.clientWidth)"""


def test_charts_on_screen_are_drawn_before_those_above_them(user):
    page = user.open("/forecast").page
    page.locator("#detail .chart").last.scroll_into_view_if_needed()
    page.evaluate(WATCH)
    user.after(lambda: page.evaluate("longview.set({'fit.years': '1990,2019'})"))
    on_screen = page.evaluate("order")[-page.locator("#detail .chart").count() :]
    assert on_screen[0] and not on_screen[-1]
    assert on_screen == sorted(on_screen, reverse=True)


def test_charts_follow_the_windows_width(user):
    page = user.open("/").page
    widths = set()
    for width in (1280, 1000, 1500):
        page.set_viewport_size({"width": width, "height": 720})
        page.wait_for_function(FILLED, timeout=10_000)
        widths.add(page.locator("[data-plot]").first.bounding_box()["width"])
    assert len(widths) == 3


def test_printing_draws_the_charts_that_are_still_due(user):
    page = user.open("/forecast").page
    page.evaluate("""() => charts.afterEachTurn(() => {
        if (window.left !== undefined || !charts.anyDue()) return;
        window.left = null;
        dispatchEvent(new Event('beforeprint'));
        window.left = document.querySelectorAll('.chart[aria-busy]').length;
    })""")
    user.after(lambda: page.evaluate("longview.set({'fit.years': '1990,2019'})"))
    assert page.evaluate("window.left") == 0
