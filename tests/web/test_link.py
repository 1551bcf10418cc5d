from hypothesis import given
from hypothesis import strategies as st

from popdash.page.link import open_values, read_link, write_link

sizes = st.floats(1e-90, 1e90)


@given(sizes, sizes, sizes, st.floats(1e-14, 0.1), st.sampled_from(["rk4", "both"]))
def test_a_link_round_trips_exactly(library, alpha, start, t_end, rtol, method):
    values = {"model": "scavenger", "p.alpha": alpha, "s.z": start, "t_end": t_end, "rtol": rtol, "method": method}
    state, _ = open_values({**values, "axes": "z,x"}, library)
    reopened, notices = read_link(f"http://host/#{write_link(state)}", library)
    assert not notices and reopened.flat() == state.flat() and values.items() <= reopened.flat().items()


def test_every_value_is_spelled_out(library):
    link = write_link(read_link("", library)[0])
    assert "p.alpha=1&p.beta=0.01&p.gamma=1&p.delta=0.02&s.x=20&s.y=20&t_end=15&method=rk45" in link


def test_a_damaged_link_opens_what_it_can(library):
    state, notices = read_link("model=logistic-prey&p.K=abc&p.alpha=0.7&p.nope=1&s.x=-4&v=1", library)
    assert (state.params["K"], state.params["alpha"], state.start["x"]) == (100, 0.7, 100)
    assert all(key in " ".join(notices) for key in ("p.K", "p.nope", "s.x"))


def test_a_cut_link_and_a_newer_link_say_so(library):
    assert "cut short" in read_link("model=scavenger&p.alpha=0.", library)[1][0]
    assert "version" in read_link("model=scavenger&v=7", library)[1][0]


@given(st.text("modelscnarip.=&%0123456789-xyé\ud800", max_size=60))
def test_any_link_opens(library, link):
    assert read_link(link, library)[0].t_end > 0
