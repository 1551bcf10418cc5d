"""Shown helpers, and a scenario's text once its values have changed."""

from urllib.parse import quote

import numpy as np
import pytest

from tests.browser.driving import downloaded

EPIDEMIC = (
    "S' = -b*S*I; I' = b*S*I - g*I; R' = g*I; total = S + I + R; b = 0.01, g = 0.1; S(0) = 60, I(0) = 40, R(0) = 50"
)
TOTAL = "[data-figure=series] .legend button:nth-of-type(4)"


def places(page):
    script = (
        "return [...document.querySelectorAll('.figure, .slider, .constant')].map((e) => e.getBoundingClientRect())"
    )
    return [(box["x"], box["y"], box["width"]) for box in page.js(script)]


def scenario(page):
    """What is visible of the text, and the menu's entry."""
    entry = page.js("return document.querySelector('[name=scenario]').selectedOptions[0].text")
    return page.text(".scenario-text").strip(), entry


@pytest.mark.parametrize("size", [(1366, 768), (390, 844)])
def test_r0_follows_a_drag_and_nothing_moves(page, size):
    page.open("model=sir", size)
    assert page.text(".reading") == "= 3"
    before = places(page)
    with page.dragging(page.slider("p.beta"), 30):
        beta = page.state["p.beta"]
        assert beta > 0.5
        page.wait(lambda: float(page.text(".reading")[2:]) == pytest.approx(beta / 0.1))
        assert scenario(page)[1] == "Changed: Outbreak"
        assert places(page) == before
    assert page.type("p.gamma", "0").text(".reading") == "is infinite"
    assert page.type("p.beta", "0").text(".reading") == "is undefined"
    assert page.choose("model", "allee").all(".constant") == []


def test_a_total_is_off_at_first_and_then_a_curve_like_any_other(page, downloads):
    page.open(f"equations={quote(EPIDEMIC)}")

    def top():
        return page.js("return arguments[0].layout.yaxis.range[1]", page.plot("series"))

    assert page.find(TOTAL).get_attribute("aria-pressed") == "false"
    assert top() < 150
    page.click(TOTAL)
    np.testing.assert_allclose(page.drawn("series", "total"), 150, rtol=1e-5)
    assert top() > 150

    with page.dragging(page.slider("p.g"), 10):
        page.wait(lambda: len(page.all("[data-figure=series] .sketch path")) == 4)
    page.settle().press("Play")
    page.wait(lambda: len(page.all("[data-figure=series] .playhead circle")) == 4)
    page.press("Stop").click("[aria-label='Over time in numbers']")
    assert page.all(".number-tables .table")[-1].text.split()[-1] == "150"
    page.press("Close").press("Export").click("[aria-label='Over time as SVG']")
    assert ">total<" in downloaded(page, downloads, "*.svg").read_text()

    page.press("Close").type("p.g", "0.1").click(TOTAL)
    assert top() < 150


def test_a_scenario_s_text_is_withdrawn_while_its_values_differ(page):
    original = scenario(page.open("model=sir"))
    assert original[0].startswith("Each case first causes three more")
    withdrawn = ("Values changed. Reset restores the scenario.", "Changed: Outbreak")

    page.type("t_end", "50").type("rtol", "1e-4").choose("method", "rk4").click("input[name=log]")
    assert scenario(page) == original
    assert scenario(page.type("s.I", "5")) == withdrawn
    assert page.text(".scenario-text [role=status]") == withdrawn[0]
    assert scenario(page.type("s.I", "1")) == original
    assert scenario(page.type("p.beta", "0.5").reload()) == withdrawn
    assert scenario(page.press("Reset")) == original
    assert scenario(page.type("p.beta", "0.5").choose("scenario", "outbreak")) == original
    assert page.state["p.beta"] == 0.3
