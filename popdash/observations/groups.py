"""Tables in which a column of labels says which species or experiment a row belongs to."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from popdash.observations.table import Reading
from popdash.observations.times import Floats, words_in
from popdash.wording import listing, quoted

_SPECIES_WORDS = {
    "species",
    "taxon",
    "animal",
    "organism",
    "variable",
    "population",
    "name",
    "art",
    "espèce",
    "especie",
}
GROUP_WORDS = {"treatment", "experiment", "site", "replicate", "rep", "plot", "trial", "run", "group", "location"}
_MOST_GROUPS = 40


def one_spelling(labels: list[str]) -> list[str]:
    """Labels that differ only in case or a final full stop are one, under their commonest spelling."""
    usual: dict[str, str] = {}
    for label, _ in Counter(labels).most_common():
        usual.setdefault(label.casefold().rstrip("."), label)
    return [usual[label.casefold().rstrip(".")] for label in labels]


def _repeats(t: Floats, *labels: list[str]) -> int:
    return len(t) - len(set(zip(t.tolist(), *labels, strict=True)))


def _pivoted(t: Floats, labels: list[str], values: Mapping[str, Floats]) -> tuple[Floats, dict[str, Floats]]:
    """A row for each time, or several where a species was counted more than once."""
    seen, keys = Counter[tuple[float, str]](), []
    for time, label in zip(t.tolist(), labels, strict=True):
        keys.append((time, seen[time, label]))
        seen[time, label] += 1
    rows = {key: row for row, key in enumerate(dict.fromkeys(keys))}
    places, columns = np.array([rows[key] for key in keys]), {}
    for label in dict.fromkeys(labels):
        own = np.array(labels) == label
        for name, column in values.items():
            columns[label if len(values) == 1 else f"{label}: {name}"] = filled = np.full(len(rows), np.nan)
            filled[places[own]] = column[own]
    return np.array([time for time, _ in rows]), columns


def ungrouped(
    t: Floats, values: dict[str, Floats], labels: dict[str, list[str]], reading: Reading
) -> tuple[Floats, dict[str, Floats]]:
    """One experiment, with a column for each species."""
    species = None
    while True:
        varied = {name: own for name, own in labels.items() if 1 < len(set(own)) <= _MOST_GROUPS and "" not in own}
        named = [name for name in varied if _SPECIES_WORDS & set(words_in(name))]
        splitting = [name for name in varied if _repeats(t, varied[name]) < 0.8 * _repeats(t)]
        anonymous = [name for name in splitting if len(values) == 1 and not GROUP_WORDS & set(words_in(name))]
        species = next(iter([*named, *(anonymous if len(splitting) == 1 else [])]), None)
        within = [varied[species]] if species else []
        stacked = [
            name
            for name in varied
            if name != species
            and (f"where:{name}" in reading.answers or _repeats(t, *within, varied[name]) < 0.8 * _repeats(t, *within))
        ]
        if not stacked:
            break
        name = max(
            stacked, key=lambda name: (f"where:{name}" in reading.answers, bool(GROUP_WORDS & set(words_in(name))))
        )
        kinds = list(dict.fromkeys(varied[name]))
        cause = f"The file holds several experiments, told apart by {name}: {listing(map(quoted, kinds[:8]))}."
        chosen = reading.ask(f"where:{name}", name, {kind: kind for kind in kinds}, None, cause)
        keep = np.array(varied[name]) == chosen
        t, values = t[keep], {key: column[keep] for key, column in values.items()}
        labels = {key: np.array(own)[keep].tolist() for key, own in labels.items()}
    if not species:
        return t, values
    reading.notes.append(f"Each row is one {species} at one time.")
    counts = {name: column for name, column in values.items() if len(np.unique(column)) > 1} or values
    return _pivoted(t, labels[species], counts)
