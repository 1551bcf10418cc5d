"""Compact links are format 2. The samples under data/format-2 and the phrase book are never edited."""

import hashlib
import json
import tracemalloc
from urllib.parse import parse_qsl

import pytest
from hypothesis import given
from hypothesis import strategies as st

from popdash.cli import main
from popdash.errors import PopdashError
from popdash.page.link import open_values, read_link, write_compact_link
from popdash.page.packing import pack, phrase_book
from popdash.web.panels.sharing import qr_code
from tests.support import DATA

SAMPLES = json.loads((DATA / "format-2" / "links.json").read_text())
DEFAULT, MOVED, LABELLED, TYPED, _ = (sample["compact"] for sample in SAMPLES)
SERVER = "http://192.168.1.20:8050/"


def test_the_phrase_book_is_as_it_was_released():
    digest = hashlib.sha256(phrase_book()).hexdigest()
    assert digest == "24fc9a7c5992dd3061382c84f1fb5f08a324af47ddccdec59d154d171f31e167"


@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
def test_a_sample_opens_with_every_value_of_its_readable_twin(library, sample):
    state, notices = read_link(sample["compact"], library)
    assert notices == []
    for key, text in parse_qsl(sample["readable"][1:].removesuffix("&v=1"), keep_blank_values=True):
        opened = state.flat()[key]
        assert opened == (text if isinstance(opened, str) else float(text)), key


def test_the_command_runs_one_and_refuses_one_that_is_cut(capsys):
    outputs = []
    for link in SAMPLES[1].values():
        assert main(["run", SERVER + link, "--points", "3"]) == 0
        outputs.append(capsys.readouterr().out)
    assert outputs[0] == outputs[1] and outputs[0].splitlines()[1] == "0,42,20"
    assert main(["run", SERVER + MOVED[:-9]]) != 0
    assert "cut short" in capsys.readouterr().err


def test_every_cut_into_the_values_gives_itself_away(library):
    for end in range(len("#z"), len(LABELLED.removesuffix("&v=2"))):
        [notice] = read_link(LABELLED[:end], library)[1]
        assert "cut short" in notice


@given(st.integers(3, len(TYPED) - 5), st.text("ABCXYZ27a0=%é", max_size=2))
def test_a_slip_never_opens_other_values_in_silence(library, place, slip):
    state, notices = read_link(TYPED[:place] + slip + TYPED[place + 1 :], library)
    assert notices or state.flat() == read_link(TYPED, library)[0].flat()


@given(st.text("modelscnarip.=&%0123456789-xyzé", max_size=60))
def test_anything_that_is_packed_opens(library, text):
    assert read_link(f"z={pack(text)}&v=2", library)[0].t_end > 0


@given(st.floats(1e-90, 1e90), st.text("a&=%25#+é ", max_size=20))
def test_a_compact_link_round_trips_exactly(library, alpha, label):
    state, _ = open_values({"p.alpha": alpha, "l.x": label}, library)
    reopened, notices = read_link(write_compact_link(state), library)
    assert not notices and reopened.flat() == state.flat()


def test_inflating_is_bounded(library):
    link = f"z={pack('a' * 20_000_000)}&v=2"
    tracemalloc.start()
    [notice] = read_link(link, library)[1]
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert "more than any model needs" in notice and peak < 5_000_000


@pytest.mark.parametrize(("link", "version"), [(DEFAULT, 4), (LABELLED, 7), (TYPED, 13)], ids=range(3))
def test_codes_stay_coarse(link, version):
    assert qr_code(SERVER + link)["size"] <= 17 + 4 * version  # the squares along a side


@pytest.mark.parametrize("address", ["", "a" * 2000, "a" * 2999, "A" * 9000], ids=len)
def test_an_address_that_no_code_can_show_is_refused(address):
    with pytest.raises(PopdashError, match="QR code"):
        qr_code(address)
