import pytest

from popdash.observations.built_in import examples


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
