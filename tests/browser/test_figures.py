import pytest

from tests.browser.driving import downloaded

WHITE, DARK = "rgb(255, 255, 255)", "rgb(26, 32, 41)"


def test_an_exported_figure_is_light_and_carries_its_verdict(page, downloads):
    page.open("method=euler&step=0.05", dark=True).press("Export").click("[aria-label='Phase space as SVG']")
    picture = downloaded(page, downloads, "*phase.svg").read_text()
    assert WHITE in picture and DARK not in picture
    assert "Euler with step 0.05" in picture and "Wrong after" in picture and "Not trusted" in picture
    page.click("dialog[open] .switch input").click("[aria-label='Over time as SVG']")
    assert DARK in downloaded(page, downloads, "*series.svg").read_text()


def test_the_phase_space_takes_the_room_of_the_hidden_stability_figure(page):
    def widths():
        return [page.find(f"[data-figure={name}]").size["width"] for name in ("series", "phase")]

    page.open().press("Hide").reload().choose("model", "competition")
    series, phase = widths()
    assert phase == series and not page.find("[data-figure=stability]").is_displayed()
    page.press("Show stability")
    assert widths()[1] < series and "shaded area" in page.text("[data-figure=stability] .note")


def test_a_table_of_coefficients_is_a_grid_and_long_formulas_wrap(page):
    page.open("model=four-competitors")
    assert page.js("const box = arguments[0]; return box.scrollWidth <= box.clientWidth", page.find(".equations"))
    assert len(page.all(".coefficients td input")) == 16 and len(page.all(".coefficients .slider")) == 1
    assert page.type("p.a23", "0.5").state["p.a23"] == 0.5
    with page.dragging(page.slider("p.a23"), 20):
        page.wait(lambda: page.state["p.a23"] > 1)


def test_the_map_appears_in_view(page):
    page.open("model=logistic-growth&tab=bifurcation").choose(
        "map", page.all("[name=map] option")[1].get_attribute("value")
    )
    assert page.in_view("[data-figure=map]")


@pytest.mark.parametrize("view", ["method=rk4", "method=both&axes=x,y"])
def test_a_run_that_overflows_is_drawn_beside_the_true_curve(page, view):
    page.open(f"model=two-predators&step=3&{view}")
    assert page.drawn("series", "Prey, true", "x")[-1] == 10
    assert page.js("return arguments[0].layout.yaxis.range[1]", page.plot("series")) < 5
