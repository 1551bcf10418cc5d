"""In Chromium: from a slider change to paint, redraws during a drag, and the first visit."""

import math
import statistics
import tempfile
import time
from typing import Any

from selenium.webdriver import Keys

from benchmarks.harness import gunicorn, report
from tests.browser.driving import Page, chromium

APPS = {
    "baseline": ("benchmarks.baseline:server", "#alpha [role=slider]"),
    "popdash": ("app:server", "[id='slider-p.alpha']"),
}
# One probe for both apps: it watches the curves in the page, whether Plotly's or the sketch of a drag.
PROBE = """
const plots = [...document.querySelectorAll(".js-plotly-plot")];
const shape = (plot) => (plot.querySelector(".sketch") ?? plot.querySelector(".scatterlayer")).innerHTML;
const line = () => shape(plots[0]);
window.probe = { redraws: 0, paints: [] };
let before, pressed, last = line();
addEventListener("keydown", (event) => ([before, pressed] = [plots.map(shape), event.timeStamp]), true);
const observer = new MutationObserver(() => {
  if (line() !== last) [last, probe.redraws] = [line(), probe.redraws + 1];
  if (!pressed || plots.some((plot, index) => shape(plot) === before[index])) return;
  const since = pressed;
  pressed = null;
  requestAnimationFrame(() => setTimeout(() => probe.paints.push(performance.now() - since)));
});
for (const plot of plots) observer.observe(plot, { subtree: true, attributes: true, childList: true });
"""
FIRST_FIGURE = """new MutationObserver((_, observer) => {
  if (document.querySelector(".js-line")) { window.firstFigure = performance.now(); observer.disconnect(); }
}).observe(document, { subtree: true, childList: true });"""
BYTES = "return performance.getEntries().reduce((sum, entry) => sum + (entry.transferSize ?? 0), 0)"


def _visit(page: Page) -> tuple[float, float]:
    page.driver.get("about:blank")
    page.driver.get(page.url)
    page.wait(lambda: page.js("return window.firstFigure"))
    time.sleep(1.5)
    return page.js("return firstFigure"), page.js(BYTES) / 1e6


def _drag(page: Page, handle: Any) -> float:
    """Back and forth for three seconds, with up to 60 mouse events a second."""
    box = page.js("probe.redraws = 0; return arguments[0].getBoundingClientRect().toJSON()", handle)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse("mousePressed", x, y)
    began = time.perf_counter()
    while (spent := time.perf_counter() - began) < 3:
        page.mouse("mouseMoved", x + 40 * math.sin(2 * spent), y)
        time.sleep(max(0, began + spent + 1 / 60 - time.perf_counter()))
    rate = page.js("return probe.redraws") / (time.perf_counter() - began)
    page.mouse("mouseReleased", x, y)
    return float(rate)


def measure(application: str, slider: str) -> dict[str, Any]:
    with gunicorn(application) as server, tempfile.TemporaryDirectory() as folder, chromium(folder) as browser:
        page = Page(browser, f"http://127.0.0.1:{server.port}/")
        page.driver.set_window_size(1366, 900)
        page.driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": FIRST_FIGURE})
        found = {"first": _visit(page), "second": _visit(page)}
        page.js(PROBE)
        handle = page.find(slider)
        for press in range(24):
            handle.send_keys(Keys.RIGHT if press < 12 else Keys.LEFT)
            time.sleep(0.9)
        return {**found, "paint": statistics.median(page.js("return probe.paints")[3:]), "redraws": _drag(page, handle)}


def main() -> None:
    theirs, ours = (measure(*APPS[name]) for name in ("baseline", "popdash"))
    detail = f"{ours['paint']:.0f} ms against {theirs['paint']:.0f} ms"
    report("Slider change to paint, share of baseline", ours["paint"] / theirs["paint"], detail, most=0.4)
    report("Redraws a second during a drag", ours["redraws"], f"baseline {theirs['redraws']:.1f}", least=5)
    for visit in ("first", "second"):
        report(f"{visit.title()} visit: MB", ours[visit][1], f"baseline {theirs[visit][1]:.2f}")
        report(f"{visit.title()} visit: ms to the first figure", ours[visit][0], f"baseline {theirs[visit][0]:.0f}")
