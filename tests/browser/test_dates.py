"""A date is drawn on the day that the file gives, wherever the browser is."""

from datetime import datetime, timedelta

import pytest

HOVER = """const [plot, point] = arguments;
    const curveNumber = plot.data.findIndex((trace) => trace.meta === "Counted: Hare");
    Plotly.Fx.hover(plot, [{ curveNumber, pointNumber: point }]);
    return plot.querySelector(".hoverlayer").textContent;"""
ON_THE_AXIS = """const plot = arguments[0];
    const index = plot.data.findIndex((trace) => trace.meta === "Counted: Hare");
    return plot.calcdata[index].map((point) => plot._fullLayout.xaxis.c2d(point.x));"""


@pytest.fixture(params=["America/New_York", "Pacific/Auckland"])
def abroad(request, page):
    page.driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": request.param})
    yield page
    page.driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": ""})


@pytest.mark.parametrize(
    ("step", "rows", "form"),
    [
        (timedelta(weeks=1), 105, "%Y-%m-%d"),
        (timedelta(weeks=13), 40, "%Y-%m-%d"),
        (timedelta(hours=7), 9, "%Y-%m-%d %H:%M"),
    ],
    ids=["weekly", "ten years", "with a clock"],
)
def test_dates_keep_their_day(abroad, tmp_path, step, rows, form):
    page, moments = abroad, [datetime(2021, 3, 13) + row * step for row in range(rows)]
    written = [f"{moment:{form}}" for moment in moments]
    path = tmp_path / "dates.csv"
    path.write_text("Date,Hare\n" + "".join(f"{text},{20 + row % 7}\n" for row, text in enumerate(written)))
    page.open("tab=data").find("input[name=upload]").send_keys(str(path))
    page.wait_for(".source", f"from {written[0]} to {written[-1]}")
    plot = page.settle().plot("counts")
    assert page.js("return new Date(2021, 0).getTimezoneOffset()") != 0

    assert [datetime.fromisoformat(text) for text in page.js(ON_THE_AXIS, plot)] == moments
    for row in (0, rows // 2, rows - 1):
        page.wait(lambda row=row: f"({written[row]}," in page.js(HOVER, plot, row))  # Plotly puts off a quick hover
    page.click("[data-figure=counts] [aria-label$='in numbers']")
    listed = page.js(
        """const table = document.querySelector(".number-tables [aria-label^='Counted: Hare']");
        return [...table.querySelectorAll("td:first-child")].map((cell) => cell.textContent);"""
    )
    assert len(listed) == min(rows, 41) and set(listed) <= set(written)
