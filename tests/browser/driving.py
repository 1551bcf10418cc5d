"""Drives the page in Chromium. Everything waits on a condition."""

import os
import shutil
from contextlib import contextmanager

import numpy as np
from dash.testing.browser import Browser
from dash.testing.wait import until
from selenium.webdriver import ChromeOptions, Keys
from selenium.webdriver.support.ui import Select

_FLAGS = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
# Importing a module from the address that the page used gives the page's own instance of it.
_WITH_MODULE = """const main = document.querySelector("script[type=module]").src;
    const modules = ["state/store.js", "state/state.js"].map((name) => import(new URL(name, main)));
    return Promise.all(modules).then(([{ page }, { open, set }]) => (%s));"""
_IS_STARTED = "return Boolean(window.popdash && window.Plotly)"
_IS_IDLE = """page.opened > 0 && page.waiting.length === 0
    && !document.querySelector(".sketch, [data-view-busy], [data-job-busy], [data-errand-busy]")"""


@contextmanager
def chromium(downloads, *flags):
    os.environ |= {"SE_OFFLINE": "true", "SE_AVOID_STATS": "true", "SE_CHROMEDRIVER": shutil.which("chromedriver")}
    options = ChromeOptions()
    options.binary_location = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), ""
    )
    for flag in (*_FLAGS.split(), "--enable-unsafe-swiftshader", *flags):
        options.add_argument(flag)
    settings = {"headless": True, "percy_run": False, "percy_finalize": False, "wait_timeout": 30}
    with Browser("chrome", options=[options], download_path=str(downloads), **settings) as browser:
        browser.driver.implicitly_wait(0)
        yield browser


def downloaded(page, downloads, pattern):
    page.wait(lambda: [path for path in downloads.glob(pattern) if path.stat().st_size])
    return next(downloads.glob(pattern))


class Page:
    def __init__(self, browser, url):
        self.browser, self.driver, self.url = browser, browser.driver, url
        self.js = self.driver.execute_script

    def open(self, link="", size=(1366, 768), dark=False):
        self.driver.get("about:blank")
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        scheme = {"name": "prefers-color-scheme", "value": "dark" if dark else "light"}
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": [scheme]})
        self.driver.get(f"{self.url}#{link}&v=1" if link else self.url)
        return self.settle()

    def inside(self, expression, *arguments):
        """The value of an expression that may use the store's `page`, and the state's `open` and `set`."""
        return self.js(_WITH_MODULE % expression, *arguments)

    def reload(self):
        self.wait(lambda: self.inside("location.hash === '#' + page.link"))
        self.driver.refresh()
        return self.settle()

    def take_console_errors(self):
        """Those since the last call. A test that causes some must take them, or it fails."""
        return self.browser.get_logs()

    def wait(self, condition):
        until(condition, timeout=60, poll=0.03)

    def settle(self):
        self.wait(lambda: self.js(_IS_STARTED) and self.inside(_IS_IDLE))
        self.driver.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
        return self

    def find(self, selector):
        self.wait(lambda: self.all(selector))
        return self.all(selector)[0]

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def text(self, selector):
        return self.js(
            "return [...document.querySelectorAll(arguments[0])].map((e) => e.innerText).join(' ')", selector
        )

    def wait_for(self, selector, words):
        self.wait(lambda: words in self.text(selector))

    def click(self, selector):
        self.find(selector).click()
        return self.settle()

    def press(self, label):
        path = f"//*[self::button or self::summary][normalize-space()='{label}']"

        def shown():
            return [each for each in self.driver.find_elements("xpath", path) if each.is_displayed()]

        self.wait(shown)
        shown()[-1].click()
        return self.settle()

    def choose(self, name, value):
        Select(self.find(f"select[name='{name}']")).select_by_value(value)
        return self.settle()

    def type(self, name, text):
        self.find(f"input[name='{name}']").send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text, Keys.ENTER)
        return self.settle()

    def mouse(self, kind, x, y):
        held = {"button": "left", "buttons": int(kind != "mouseReleased"), "clickCount": 1}
        self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "x": x, "y": y, **held})

    @contextmanager
    def dragging(self, element, across, down=0, moves=10):
        """A real drag from the middle of an element. The button is still held inside the block."""
        box = self.js("return arguments[0].getBoundingClientRect().toJSON()", element)
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self.driver.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y})
        self.mouse("mousePressed", x, y)
        for share in np.linspace(0, 1, moves + 1)[1:]:
            self.mouse("mouseMoved", x + share * across, y + share * down)
        yield
        self.mouse("mouseReleased", x + across, y + down)

    def slider(self, name):
        return self.find(f"[id='slider-{name}']")

    @property
    def state(self):
        return self.inside("page.state")

    def plot(self, figure):
        return self.find(f"[data-figure='{figure}'] .js-plotly-plot")

    def drawn(self, figure, name, axis="y"):
        """A curve's numbers, as Plotly has them."""
        script = "return Array.from(arguments[0]._fullData.find((t) => t.meta === arguments[1])[arguments[2]])"
        return np.array(self.js(script, self.plot(figure), name, axis), dtype=float)

    def in_view(self, selector):
        script = """const box = arguments[0].getBoundingClientRect();
            const corners = [[box.left + 8, box.top + 8], [box.right - 8, box.bottom - 8]];
            return corners.every(([x, y]) => arguments[0].contains(document.elementFromPoint(x, y)));"""
        return all(self.js(script, element) for element in [self.find(selector), *self.all(selector)])
