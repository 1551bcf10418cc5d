import re

import numpy as np
import pytest
from selenium.webdriver import Keys

import popdash
from tests.browser.driving import downloaded
from tests.support import DATA


def apply(page, text):
    page.find("textarea").send_keys(Keys.CONTROL, "a", Keys.NULL, text)
    return page.press("Apply")


def test_an_edit_keeps_values_adds_sliders_and_travels_in_the_link(page):
    page.open().type("p.alpha", "1.5").press("Edit equations")
    text = page.find("textarea").get_attribute("value")
    assert "alpha = 1.5" in text
    apply(page, text.replace("alpha*x", "alpha*x*(1 - x/K)"))
    assert "K has no value" in page.text(".banner") and page.state["p.alpha"] == 1.5
    assert "Prey will settle at 50 and predators at 75" in page.type("p.K", "100").reload().text(".headline")
    page.choose("model", "sir").driver.back()
    page.wait(lambda: page.state.get("p.K") == 100)


def test_a_mistake_is_placed_and_the_text_kept(page):
    apply(page.open().press("New model"), "x' = y\ny' = 1/2x")
    assert "Line 2, column 9" in page.text("dialog .problem")
    page.press("Close").reload().press("New model")
    assert page.find("textarea").get_attribute("value") == "x' = y\ny' = 1/2x"


def test_a_model_that_is_not_ecology_works_on_every_tab(page):
    apply(page.open().press("New model"), "x' = y\ny' = mu (1 - x^2) y - x\nmu = 1, x(0) = -2, y(0) = 0")
    assert "Accurate" in page.text(".chip") and "period 6.66" in page.text(".headline")
    for tab in ("Accuracy", "Bifurcation"):
        assert page.press(tab).all(".js-plotly-plot") and not page.text(".trouble")


def test_ten_thousand_characters_fit_in_a_link(page):
    page.open().inside("open({ action: 'apply', fresh: true, text: arguments[0] })", "x' = -x # " + "é" * 9990)
    assert len(page.settle().reload().state["equations"]) == 10_000


def test_labels_from_a_file_stay_text(page, tmp_path):
    label = "<img src=x onerror=alert(1)> <b>$a$ %{y}"
    (tmp_path / "a.toml").write_text(f'title = "{label}"\nequations = "x\' = -x"\nspecies.x.label = "{label}"')
    page.open().find("input[name=openModel]").send_keys(str(tmp_path / "a.toml"))
    page.wait_for("[data-figure=series] .legend", label)
    assert label in page.settle().find("[data-figure=phase] .xtitle").text and not page.all("img, .page b")


def test_open_an_ode_file_and_export_everything(page, downloads):
    page.open().find("input[name=openModel]").send_keys(str(DATA / "course.ode"))
    page.wait(lambda: "p.K" in page.state)
    page.settle().type("p.K", "3").press("Export")
    for label in ("CSV", "Model file", "XPPAUT", "Python", "MATLAB or Octave", "R"):
        page.press(label)
    saved = popdash.load_model(downloaded(page, downloads, "*.toml"))
    table = np.loadtxt(downloaded(page, downloads, "*.csv"), delimiter=",", skiprows=1)
    assert saved.params["K"] == 3 and table[:, 1:] == pytest.approx(popdash.simulate(saved).at(table[:, 0]))
    for kind in ("ode", "py", "m", "R"):
        assert re.search(r"\bK ?(=|<-) ?3\b", downloaded(page, downloads, f"*.{kind}").read_text()), kind
    page.click("[aria-label='Over time as SVG']").click("[aria-label='Phase space as PNG']")
    assert 'class="legend"' in downloaded(page, downloads, "*series.svg").read_text()
    assert downloaded(page, downloads, "*phase.png").read_bytes().startswith(b"\x89PNG")


def test_pasted_code_is_shown_translated_before_it_opens(page):
    code = "f = @(t, N) 0.5*N*(1 - N/80) - (t > 30)*floor(N/10);\n[t, N] = ode45(f, [0 25], 2);\nplot(t, N)"
    apply(page.open().press("New model"), code)
    assert "Translated from MATLAB. Left out: “plot(t, N)”" in page.text("dialog [role=status]")
    assert "N(0) = 2" in page.find("textarea").get_attribute("value")
    assert page.press("Apply").state["t_end"] == 25
