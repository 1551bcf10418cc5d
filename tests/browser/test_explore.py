import numpy as np
import pytest
from selenium.webdriver.support.ui import Select

from popdash.models.registry import built_in_models
from tests.browser.driving import Page, chromium

HOLD_REPLIES = """const fetch = window.fetch; window.held = [];
    window.fetch = async (...args) => { const reply = await fetch(...args);
        if (window.held) await new Promise((release) => window.held.push(release)); return reply; };"""


def test_every_model_draws_three_figures_on_the_first_screen(page):
    page.open()
    for name, model in built_in_models().items():
        page.choose("model", name)
        first = model.species[0]
        label = model.presets[0].labels.get(first, model.label(first))
        assert page.drawn("series", label)[0] == pytest.approx(model.start[first])
        assert len(page.all(".js-plotly-plot")) == 3 and page.in_view(".figure"), name
        assert len(model.params) > 12 or page.in_view(".slider[data-name^='p.']"), name


def test_a_drag_redraws_before_release_and_the_last_value_wins(page):
    page.open("scenario=no-interaction")
    # Chromium keeps 50 entries at most, so a full history would hide new ones.
    page.driver.execute_cdp_cmd("Page.resetNavigationHistory", {})
    page.js("window.draws = 0; addEventListener('popdash:drawn', (e) => (draws += e.detail === 'series'))")
    with page.dragging(page.slider("p.alpha"), -45, moves=45):
        assert page.js("return draws") >= 4
    alpha = page.settle().state["p.alpha"]
    assert page.drawn("series", "Prey")[-1] == pytest.approx(np.exp(10 * alpha), rel=1e-5)
    page.wait(lambda: f"p.alpha={alpha}&" in page.driver.current_url)
    assert len(page.driver.execute_cdp_cmd("Page.getNavigationHistory", {})["entries"]) == 1


def test_switching_model_in_mid_request_never_mixes_two(page):
    page.open().js(HOLD_REPLIES)
    with page.dragging(page.slider("p.alpha"), 20):
        page.wait(lambda: page.js("return held.length"))
    for model in ("scavenger", "two-prey"):
        Select(page.find("select[name=model]")).select_by_value(model)
    page.find("input[name='s.x']").send_keys("7\n")
    page.js("const waiting = held; held = null; waiting.forEach((release) => release())")
    assert page.settle().state["s.x"] == 100 and "p.alpha" not in page.state
    assert page.text("[data-figure=series] .legend").split() == ["Foxes", "Rabbits", "Turkeys"]


def test_two_visitors_do_not_affect_each_other_and_one_has_no_webgl(page, tmp_path):
    page.open("model=scavenger")
    with chromium(tmp_path, "--disable-3d-apis") as second:
        other = Page(second, page.url).open("model=scavenger").type("s.x", "5")
        page.type("s.y", "9")
        assert (page.drawn("series", "Hares")[0], other.drawn("series", "Lynx")[0]) == (70, 50)
        kinds = [each.js("return arguments[0].data.at(-1).type", each.plot("phase")) for each in (page, other)]
        assert kinds == ["scatter3d", "scatter"] and second.get_logs() == []


def test_a_bad_value_gets_a_message_and_keeps_the_figures(page):
    page.open()
    for text, words in (("", "empty"), ("-3", "negative"), ("1e300", "too large"), ("<b>", "“<b>”")):
        page.type("s.x", text)
        assert words in page.text("[data-name='s.x'] .problem")
        assert page.find("input[name='s.x']").get_attribute("value") == text
        assert page.drawn("series", "Prey")[0] == 20 and "Out of date" in page.text(".figure")
    assert "Out of date" not in page.press("Reset").text(".figure")


def test_a_typed_value_is_exact_and_reload_restores_it(page):
    page.open().type("p.alpha", "3.14159265").choose("method", "rk4").click("input[name=log]")
    assert float(page.find("[id='slider-p.alpha']").get_attribute("max")) >= 3.14159265
    before = page.state
    assert page.reload().state == before and before["p.alpha"] == 3.14159265


def test_a_damaged_link_says_what_it_dropped(page):
    assert "Dropped p.alpha" in page.open("p.alpha=oops&s.x=33").text(".banner")
    assert page.drawn("series", "Prey")[0] == 33


def test_modes_move_with_the_step(page):
    page.open("scenario=no-interaction&method=rk4")
    assert page.type("step", "2").drawn("stability", "hλ", "x") == pytest.approx([-0.6])
    assert page.type("step", "10").drawn("stability", "Unstable", "x") == pytest.approx([-3])


def test_zoom_and_camera_survive_a_slider_but_not_a_new_model(page):
    def view():
        span = page.js("return arguments[0]._fullLayout.xaxis.range", page.plot("series"))
        return span, page.js("return arguments[0]._fullLayout.scene._scene.getCamera().eye.x", page.plot("phase"))

    first = page.open("model=scavenger") and view()
    for figure in ("series", "phase"):
        with page.dragging(page.plot(figure), 80, 30, moves=20):
            page.settle()
    page.wait(lambda: len(page.inside("Object.keys(page.zoom)")) == 2)
    span, eye = page.settle() and view()
    assert span != first[0] and abs(eye - first[1]) > 0.05
    page.type("p.alpha", "0.45")
    assert view() == (span, pytest.approx(eye, abs=0.05))
    page.choose("model", "two-prey")
    assert view() == ([0, 20], pytest.approx(first[1]))


def test_on_a_phone_a_figure_stays_in_view_during_a_drag(page):
    page.open("model=two-prey", size=(390, 844))
    page.js("document.querySelector('[id=slider-rtol]').scrollIntoView({block: 'nearest'})")
    assert page.in_view("[id=slider-rtol]") and page.in_view("[data-figure=series]")
    assert page.js("return document.documentElement.scrollWidth") == 390
