from selenium.webdriver import ActionChains, Keys

from tests.browser.test_own_models import apply


def press_keys(page, *modifiers):
    chain = ActionChains(page.driver)
    for key in modifiers:
        chain.key_down(key)
    chain.send_keys("z")
    for key in modifiers:
        chain.key_up(key)
    chain.perform()
    return page.settle()


def test_drags_reset_and_a_change_of_model_are_one_step_each(page):
    assert "Undo" not in page.open().text("aside")
    values = [page.state["p.alpha"]]
    for distance in (30, -50):
        with page.dragging(page.slider("p.alpha"), distance, moves=4):
            pass
        values.append(page.settle().state["p.alpha"])
    assert len(set(values)) == 3
    page.press("Reset").choose("model", "sir")
    assert [page.press("Undo").state["p.alpha"] for _ in range(3)] == [values[0], values[2], values[1]]
    assert press_keys(page, Keys.CONTROL).state["p.alpha"] == values[0]
    assert press_keys(page, Keys.CONTROL, Keys.SHIFT).state["p.alpha"] == values[1]
    assert page.press("Redo").press("Redo").press("Redo").state["model"] == "sir"

    page.click("input[name='t_end']")
    assert press_keys(page, Keys.CONTROL).state["model"] == "sir"


def test_a_typed_model_stays_in_the_menu_and_a_draft_takes_newer_values(page):
    apply(page.open().press("New model"), "n' = -k*n\nk = 2, n(0) = 1").type("p.k", "3").choose("model", "sir")
    assert "Your model: n' = -k*n" in page.reload().text("select[name=model]")
    assert page.choose("model", "own/0").state["p.k"] == 3

    page.press("Edit equations").find("textarea").send_keys(Keys.CONTROL, Keys.END, Keys.NULL, "# a draft")
    page.press("Close").type("p.k", "4").press("Edit equations").press("Apply")
    assert page.state["p.k"] == 4 and "# a draft" in page.state["equations"]
