from urllib.parse import quote

import pytest
from scipy.optimize import least_squares

from popdash.observations.built_in import examples
from tests.browser.driving import downloaded
from tests.browser.test_access import violations
from tests.support import scipy_solution


def upload(page, path, text):
    path.write_text(text)
    page.find("input[name=upload]").send_keys(str(path))
    page.wait_for(".source", path.name)
    return page.settle()


def test_from_upload_to_fitted_sliders_and_back(page, tmp_path):
    pelts = examples()["hare-lynx"].counts
    rows = "".join(f"{t:.0f};{lynx};{hare}\n" for t, hare, lynx in zip(pelts.t, *pelts.columns.values(), strict=True))
    upload(page.open().press("Data"), tmp_path / "pelts.csv", "Jahr;<b>Luchs</b>;Hase\n" + rows.replace(".", ","))
    assert page.drawn("counts", "Counted: Hase", "x")[0] == 1900
    assert "<b>Luchs</b>" in page.text(".source") and not page.all(".page b")
    before = page.text(".headline")
    assert page.type("p.alpha", "0.7").text(".headline") != before
    page.reload().wait_for(".source", "pelts.csv: 21 rows")
    assert "Sum of squares 594.74" in page.settle().press("Fit").text("[data-region=fit]")
    assert page.press("Move the sliders to the fit").state["p.alpha"] == pytest.approx(0.481199, rel=1e-4)
    assert "594.7" in page.text(".headline") and len(page.all(".js-plotly-plot")) == 3
    assert page.press("Undo: move the sliders back").state["p.alpha"] == 0.7


def test_an_ambiguous_upload_asks_and_dates_show_on_the_axis(page, tmp_path):
    text = "Date,A,B\n" + "".join(f"0{day}/03/2021,{day * 9},{day + 1}\n" for day in range(1, 9))
    upload(page.open("tab=data"), tmp_path / "days.csv", text)
    assert "day or the month first" in page.text(".source")
    assert "do not tell which column" in page.choose("date_order", "day").text(".source")
    assert "Mar" in page.choose("c.x", "A").plot("counts").text


def test_a_data_set_is_one_click_from_its_fit_and_models_can_be_compared(page):
    page.open("tab=data").press("Hares and lynx").wait_for(".headline", "594.7")
    assert "Hudson's Bay" in page.text(".source") and "data=hare-lynx" in page.inside("page.link")
    compared = page.settle().choose("model", "logistic-prey").press("Fit").text("[data-region=fit]")
    assert "Lotka-Volterra, 6 free" in compared and "Logistic prey, 7 free" in compared


def test_a_cancelled_fit_keeps_its_best_so_far(page):
    page.open("model=logistic-prey&tab=data&data=isle-royale").find(".primary").click()
    page.wait_for("[data-region=fit]", "Best after")
    assert "Cancelled at" in page.press("Cancel").text("[role=status]")
    assert "Best after" in page.text("[data-region=fit]")
    assert page.press("Move the sliders to the fit").state["t_end"] == 60


def test_a_link_says_when_it_leaves_an_upload_out(page):
    page.open("tab=data&data=upload-0123abcd").wait_for(".source", "leaves out the table")


def drop(page, *paths):
    """A real drag from outside the browser, to the middle of the tab."""
    box = page.js("return document.querySelector('.sources').getBoundingClientRect().toJSON()")
    place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
    files = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        page.driver.execute_cdp_cmd("Input.dispatchDragEvent", {"type": kind, "data": files, **place})


def test_the_blank_tab_explains_itself_and_takes_a_dropped_file(page, tmp_path):
    welcome = page.open("tab=data").text(".sources")
    assert "What a table looks like" in welcome and "The server reads your file and keeps nothing" in welcome
    assert [example.about in welcome for example in examples().values()] == [True] * 4

    path = tmp_path / "dropped.csv"
    path.write_text("Year,Hare,Lynx\n1900,30,4\n1901,47,6\n1902,70,10\n")
    drop(page, path, path)
    page.wait_for(".banner", "Drop a single file")
    drop(page, path)
    page.wait_for(".source", "dropped.csv: 3 rows")
    assert list(page.settle().drawn("counts", "Counted: Hare")) == [30, 47, 70]
    assert not page.find(".sample").is_displayed() and not page.all("[data-hovering]")
    assert page.press("Clear").find(".sample").is_displayed() and not page.all(".js-plotly-plot")


def test_the_influenza_is_one_click_from_its_r0(page):
    in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]

    def misses(rates):
        beta, gamma = rates

        def sir(t, y):
            infections = beta * y[0] * y[1] / 763
            return [-infections, infections - gamma * y[1]]

        return scipy_solution(sir, [760, 3], 13)(range(14))[:, 1] - in_bed

    beta, gamma = least_squares(misses, [2, 0.5]).x
    page.open("tab=data").press("Influenza in a school").wait_for("[data-region=fit]", "Undo")
    state = page.settle().state
    assert [state["p.beta"], state["p.gamma"]] == pytest.approx([beta, gamma], rel=1e-3)
    assert [state[key] for key in ("p.N", "s.S", "s.I", "s.R")] == [763, 760, 3, 0]
    assert f"= {beta / gamma:.1f}" in page.text(".data .reading") and "Jan" in page.plot("counts").text


def test_a_fit_withdraws_the_scenarios_text(page):
    page.open("scenario=hare-lynx&tab=data&data=hare-lynx").press("Fit")
    assert page.find(".about").is_displayed()
    assert not page.press("Move the sliders to the fit").find(".about").is_displayed()
    assert "Values changed" in page.text(".scenario-text")
    assert page.press("Undo: move the sliders back").find(".about").is_displayed()


def test_new_cases_are_fitted_through_a_helper_within_bounds_and_downloaded(page, tmp_path, downloads):
    equations = quote("C' = r*C\ncases = C/2\nr = 0.3\nC(0) = 5")
    text = "Day,Reported,Tests\n" + "".join(f"{day},{3 * 2**day},100\n" for day in range(7))
    upload(page.open(f"equations={equations}&tab=data"), tmp_path / "cases.csv", text)
    page.press("Helpers and new cases").choose("c.cases", "Reported").click("input[name=increments]")
    page.choose("loss", "poisson").press("Which residuals to choose").press("Bounds").type("max.r", "1,5")
    assert "upper bound of r has a comma" in page.text("[data-region=fitting] .problem")
    assert "sits on its bound of 0.5" in page.type("max.r", "0.5").press("Fit").text("[data-region=fit]")
    assert violations(page) == []

    page.type("max.r", "2").reload().wait_for(".source", "Reported is the rise of cases")
    assert page.settle().press("Reset").state["max.r"] == 2
    page.press("Fit").press("Estimates (CSV)").press("Fitted curve (CSV)")
    # Counts that double each day have r = ln 2.
    assert "r,0.69314" in downloaded(page, downloads, "*estimates.csv").read_text()
    assert "rise of cases" in downloaded(page, downloads, "*curve.csv").read_text()
    assert page.press("Move the sliders to the fit").text(".headline").startswith("Poisson deviance")


def test_the_free_values_follow_the_columns_until_they_are_chosen(page):
    # Nothing feeds back from the recovered, so their start of zero is free only while they are counted.
    page.open("model=sir&tab=data&data=school-influenza")
    assert "R" in page.choose("c.R", "In bed").state["free"].split(",")
    assert "R" not in page.choose("c.R", "").state["free"].split(",")
    chosen = page.click("input[name=free][value=N]").state["free"]
    assert page.choose("c.R", "In bed").state["free"] == chosen
