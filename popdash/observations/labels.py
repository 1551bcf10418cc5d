"""Columns that could say which species or experiment a row belongs to, and the evidence that they do."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from popdash.observations.cells import Cell, cell_text
from popdash.observations.headers import LONGEST_NAME
from popdash.observations.names import GROUP_WORDS, SPECIES_WORDS, has_word
from popdash.observations.table import Floats, Reading

BLANK = "(blank)"
_REPEATS_LEFT = 0.8  # a label that leaves fewer than this share of the repeated times explains some of them
_LEAST_TIMES_EACH = 3


def spelling_key(label: str) -> str:
    """The same for labels that differ only in case or a final full stop, and for 1 and 1.0."""
    plain = unicodedata.normalize("NFKC", label)
    return re.sub(r"^(-?[0-9]+)\.0+$", r"\1", plain).casefold().rstrip(".")


def _heads_blocks(name: str, texts: list[str], t: Floats) -> bool:
    """Whether a label is written only on the first row of its block, as a merged cell is saved."""
    given = np.flatnonzero([text != "" for text in texts])
    if len(given) < 2 or given[0] != 0 or (np.diff(given) == 1).any():
        return False
    time_begins_again = (t[given[1:]] < t[given[1:] - 1]).all()
    return bool(time_begins_again) or has_word(name, GROUP_WORDS | SPECIES_WORDS)


def labels_of(name: str, cells: Sequence[Cell], t: Floats, reading: Reading) -> list[str]:
    """Each row's label, under its commonest spelling."""
    texts = [cell_text(cell)[:LONGEST_NAME] for cell in cells]
    if _heads_blocks(name, texts, t):
        reading.note(f"Where {name} is blank, the one above it holds.")
        for row in range(1, len(texts)):
            texts[row] = texts[row] or texts[row - 1]
    by_key: dict[str, str] = {}
    usual = {text: by_key.setdefault(spelling_key(text), text) for text, _ in Counter(texts).most_common()}
    return [usual[text] or BLANK for text in texts]


def repeats(t: Floats, *labels: list[str]) -> int:
    """How many rows have the time, and the labels, of an earlier one."""
    return len(t) - len(set(zip(t.tolist(), *labels, strict=True)))


def splits_repeats(t: Floats, labels: list[str], *within: list[str]) -> bool:
    return repeats(t, *within, labels) < _REPEATS_LEFT * repeats(t, *within)


def is_stacked(t: Floats, labels: list[str]) -> bool:
    """Whether each label has one block of rows, over the same period as the others. No time need repeat."""
    texts = np.array(labels)
    changes = np.flatnonzero(texts[1:] != texts[:-1])
    block_lengths = np.diff([-1, *changes, len(t) - 1])
    if len(changes) == 0 or len(changes) != len(set(labels)) - 1 or block_lengths.min() < 2:
        return False
    blocks = np.split(t, changes + 1)
    overlap = all(later[-1] >= earlier[0] for earlier, later in pairwise(blocks))
    return overlap and np.array_equal(changes, np.flatnonzero(np.diff(t) < 0))


def is_designed(t: Floats, labels: list[str]) -> bool:
    """Whether numbers were set by the experimenter, as a dose or a flask's number is.

    Small counts take few values too, and by chance they tell some repeated times apart. But they do not
    come in blocks, nor does each of them turn up equally often at each time.
    """
    if is_stacked(t, labels):
        return True
    cells = Counter(zip(t.tolist(), labels, strict=True))
    times_each = Counter(label for _, label in cells)
    time_count = len(np.unique(t))
    if len(times_each) < 2 or min(times_each.values()) < 2:
        return False
    if len(cells) == time_count * len(times_each) and len(set(cells.values())) == 1:
        return True
    # Rows may be lost from a design. Then the labels must do more than chance would.
    if min(times_each.values()) < _LEAST_TIMES_EACH or not splits_repeats(t, labels):
        return False
    texts = np.array(labels)
    changes = np.flatnonzero(texts[1:] != texts[:-1])
    changes_only_between_runs = (np.diff(t)[changes] < 0).all()
    explains_every_repeat = len(cells) == len(t) and 2 * len(cells) > time_count * len(times_each)
    return bool(changes_only_between_runs or explains_every_repeat)
