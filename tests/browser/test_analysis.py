import pytest


def click_at(page, figure, x, y):
    script = """const [plot, x, y] = arguments;
        plot.scrollIntoView({ block: "center" });
        const { xaxis, yaxis } = plot._fullLayout, box = plot.getBoundingClientRect();
        return [box.left + xaxis._offset + xaxis.c2p(x), box.top + yaxis._offset + yaxis.c2p(y)];"""
    before, place = page.state, page.js(script, page.plot(figure), x, y)
    for kind in ("mousePressed", "mouseReleased"):
        page.mouse(kind, *place)
    page.wait(lambda: page.state != before)
    return page.settle().state


def test_a_click_launches_an_orbit_which_travels_in_the_link(page):
    assert "period 7.51" in page.open().text(".headline") and "Centre" in page.text("[data-region=equilibria]")
    traces = page.js("return arguments[0].data.length", page.plot("phase"))
    start = click_at(page, "phase", 80, 150)["orbits"].split(",")
    assert list(map(float, start)) == pytest.approx([80, 150], rel=0.03)
    assert page.reload().js("return arguments[0].data.length", page.plot("phase")) > traces
    assert page.press("Clear orbits").state["orbits"] == ""


def test_the_diagram_and_the_map_set_values_on_a_click(page):
    page.open("model=rosenzweig-macarthur").press("Bifurcation")
    assert "Hopf point at K = 0.12381" in page.text("[data-region=points]")
    assert click_at(page, "diagram", 0.2, 0.1)["p.K"] == pytest.approx(0.2, abs=0.002)
    assert "as on a cycle" in page.text("[data-region=lyapunov]")
    legend = page.choose("map", "m").text("[data-figure=map] .legend")
    assert all(outcome in legend for outcome in ("All, cycling", "All, settling", "Prey only, settling"))
    state = click_at(page, "map", 0.05, 0.15)
    assert (state["p.K"], state["p.m"]) == pytest.approx((0.05, 0.15), abs=0.002)


def test_a_map_can_be_cancelled(page):
    page.open("model=food-chain&tab=bifurcation").inside("set({ map: 'd2' })")
    page.wait(lambda: page.inside("page.work?.progress"))
    assert "Cancelled at" in page.press("Cancel").text("[data-figure=map]")
