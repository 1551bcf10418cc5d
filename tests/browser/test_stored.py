"""What release 1.0 left in a browser still opens. The names and shapes here are that release's, and never change."""

import base64
import json
import zlib

STORE_UPLOADS = """const [uploads, done] = arguments;
    const opening = indexedDB.open("popdash", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("uploads");
    opening.onsuccess = () => {
        const transaction = opening.result.transaction("uploads", "readwrite");
        transaction.objectStore("uploads").put(uploads, "recent");
        transaction.oncomplete = () => done();
        opening.result.close();
    };"""


def before_the_page_loads(page):
    """Opens something else from the same server, which shares its storage."""
    page.driver.get(f"{page.url}assets/icon.svg")


def store(page, key, value):
    before_the_page_loads(page)
    page.js("localStorage.setItem(...arguments)", key, json.dumps(value))


def editor_text(page, button):
    text = page.press(button).find("textarea").get_attribute("value")
    page.press("Close")
    return text


def test_a_chosen_theme_outranks_the_systems(page):
    for chosen, system_is_dark, theme in ((True, False, "dark"), (False, True, "light"), (None, True, "dark")):
        store(page, "popdash.dark", chosen)
        assert page.open(dark=system_is_dark).find("html").get_attribute("data-theme") == theme
    assert page.press("Theme").js("return localStorage.getItem('popdash.dark')") == "false"


def test_drafts_open_with_the_model_that_they_were_begun_from(page):
    drafts = [["", "n' = new"], ['{"model":"lotka-volterra","scenario":"classic"}', "x' = edited"]]
    store(page, "popdash.drafts", drafts)
    page.open("model=lotka-volterra&scenario=classic")
    assert editor_text(page, "New model") == "n' = new"
    assert editor_text(page, "Edit equations") == "x' = edited"
    assert "alpha" in editor_text(page.choose("scenario", "no-interaction"), "Edit equations")


def test_a_table_opens_from_its_link_with_the_answers_that_were_given(page):
    content = b"Date,A,B\n01/03/2021,9,2\n02/03/2021,18,3\n03/03/2021,27,4\n"
    name = f"upload-{zlib.crc32(content):08x}"
    file = {"name": "days.csv", "content": base64.b64encode(content).decode()}
    other = {"id": "upload-00000000", "file": {"name": "other.csv", "content": ""}, "answers": {}}
    before_the_page_loads(page)
    page.driver.execute_async_script(
        STORE_UPLOADS, [other, {"id": name, "file": file, "answers": {"date_order": "day"}}]
    )

    page.open(f"tab=data&data={name}&c.x=A&c.y=B").wait_for(".source", "days.csv: 3 rows")
    assert "from 2021-03-01 to 2021-03-03" in page.settle().text(".source")
    assert list(page.drawn("counts", "Counted: A")) == [9, 18, 27]
