import pytest
from selenium.webdriver import Keys

from popdash.web.panels.sharing import qr_code


def test_pins_stay_say_what_differs_and_travel_in_the_link(page):
    page.open("scenario=no-interaction").press("Pin").type("p.alpha", "0.2").reload()
    assert page.drawn("series", "A: α = 0.4")[-1] == pytest.approx(54.598, rel=1e-4)
    assert page.drawn("series", "Prey")[-1] == pytest.approx(7.389, rel=1e-4)
    for _ in range(4):
        page.press("Pin")
    assert not page.find("[data-action=pin]").is_enabled()
    legend = "[data-figure=series] .legend"
    assert "0.4" in page.text(legend)
    page.click("[aria-label='Remove pin A']")
    assert "0.4" not in page.text(legend) and page.state["pins"].count("p.alpha:0.2") == 4


@pytest.mark.parametrize("model", ["lotka-volterra", "two-prey", "allee"])
def test_play_moves_markers_on_both_figures_without_the_server(page, model):
    page.open(f"model={model}")
    requests = "return performance.getEntriesByType('resource').length"
    marker = "return document.querySelector('[data-figure=phase] .playhead circle')?.getAttribute('cx')"
    before = page.js(requests)
    page.press("Play").find("[data-figure=phase] .playhead circle")
    first = page.js(marker)
    page.wait(lambda: page.js(marker) not in (first, None))
    page.press("Pause").find("input[name=scrub]").send_keys(Keys.END)
    assert f"t = {page.state['t_end']:g}" in page.settle().text(".player")
    assert page.all("[data-figure=series] .playhead circle") and page.js(requests) == before


def test_play_waits_for_someone_who_asked_for_less_motion(page):
    page.open().driver.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-reduced-motion", "value": "reduce"}]}
    )
    assert page.press("Play").text(".player").split() == ["Resume", "t", "=", "0"]


def test_present_fits_a_projector_and_enlarges_a_figure(page):
    width = "return arguments[0].data[0].line.width"
    thin = page.open(size=(1280, 720)).js(width, page.plot("series"))
    assert page.press("Present").js(width, page.plot("series")) > 1.5 * thin
    assert page.in_view(".figure") and page.in_view(".tools button")
    assert page.click("[aria-label='Enlarge Phase space']").plot("phase").size["height"] > 500
    page.find("body").send_keys(Keys.ESCAPE)
    assert page.settle().in_view(".figure")


def test_share_gives_the_link_its_code_and_a_compact_view(page):
    page.open("model=sir&p.beta=0.5").press("Share")
    link, snippet = (area.get_attribute("value") for area in page.all("dialog textarea"))
    assert "#z=" in link and "only on this computer" in page.text("dialog") and "HTTPS" in page.text("dialog")
    assert page.find(".qr path").get_attribute("d") == qr_code(link)["path"]
    page.js("document.body.innerHTML = arguments[0]", snippet)
    page.driver.switch_to.frame(page.find("iframe"))
    assert page.settle().state["p.beta"] == 0.5 and not page.find(".tabs").is_displayed()
    assert page.in_view("[data-figure=series]")
    page.driver.switch_to.default_content()


def test_on_a_phone_success_shows_while_a_low_slider_is_used(page):
    page.open("lesson=capacity&model=logistic-prey", size=(390, 844)).type("p.K", "30").slider("s.y").send_keys(
        Keys.RIGHT
    )
    assert page.settle().in_view(".moves .met")


def test_a_lesson_asks_checks_and_explains(page):
    page.open().press("Lessons").press("Why they cycle").press("Level off")
    assert "To do" in page.text(".lesson") and not page.all(".explanation")
    page.slider("s.y").send_keys(Keys.HOME)
    assert "it is “Grow for ever”" in page.settle().reload().text(".explanation")
    assert "2 of 3" in page.press("Next").text(".lesson") and page.state["s.y"] == 20
    assert not page.press("Leave").text(".lesson")
