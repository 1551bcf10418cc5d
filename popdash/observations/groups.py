"""Tables in which a column says which species or experiment a row belongs to."""

from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from popdash.observations.columns import distinct_count
from popdash.observations.labels import BLANK, is_designed, is_stacked, spelling_key, splits_repeats
from popdash.observations.names import GROUP_WORDS, SPECIES_WORDS, has_word
from popdash.observations.series import Series, united
from popdash.observations.table import Floats, Reading, first_few
from popdash.wording import quoted

MOST_GROUPS = 400  # a plate of 384 wells
_MOST_UNNAMED_GROUPS = 40  # and the most species that get a column each
_ALL = "*"
_MOST_BLANK = 0.2  # a column with more blanks holds remarks


@dataclass
class Labelled:
    """A column of numbers with few values is both among the counts and among the labels, until its part is known."""

    t: Floats
    days: Floats  # the times, without a time of day that came from another column
    counts: dict[str, Floats]
    labels: dict[str, list[str]]
    used: set[str] = field(default_factory=set)

    def keep(self, name: str, label: str) -> None:
        """Only the rows with this label."""
        wanted = [label in (each, _ALL) for each in self.labels.pop(name)]
        self.used.add(name)
        self.t, self.days = self.t[wanted], self.days[wanted]
        self.counts = {key: values[wanted] for key, values in self.counts.items() if key != name}
        self.labels = {key: list(compress(labels, wanted)) for key, labels in self.labels.items()}


def _choose(table: Labelled, name: str, reading: Reading) -> None:
    key, kinds = f"where:{name}", list(dict.fromkeys(table.labels[name]))
    if key in reading.answers:
        given = spelling_key(reading.answers[key])
        spelled_as_here = next((kind for kind in kinds if spelling_key(kind) == given), reading.answers[key])
        reading.answers = {**reading.answers, key: spelled_as_here}
    answers = {kind: kind for kind in kinds[:MOST_GROUPS]}
    if reading.answers.get(key) in kinds:
        answers[reading.answers[key]] = reading.answers[key]
    answers |= {_ALL: "All, as one series"}
    cause = f"The file holds several experiments, told apart by {name}: {first_few(map(quoted, kinds))}."
    chosen = reading.ask(key, name, answers, None, cause)
    if chosen == _ALL:
        reading.note(f"The rows of every {name} were read as one series.")
    else:
        reading.note(f"Only the rows in which {name} is {quoted(chosen)} were read.")
    table.keep(name, chosen)


def _dividing(table: Labelled) -> dict[str, list[str]]:
    """The columns that could divide the rows into series."""
    found = {}
    for name, labels in table.labels.items():
        is_named = has_word(name, GROUP_WORDS | SPECIES_WORDS)
        kinds = set(labels) - {BLANK}
        most = MOST_GROUPS if is_named or 2 * len(kinds) <= len(labels) else _MOST_UNNAMED_GROUPS
        most_blanks = _MOST_BLANK * len(labels) if is_named else 0
        if not 1 < len(kinds) <= most or labels.count(BLANK) > most_blanks:
            continue
        if name not in table.counts or (len(table.counts) > 1 and is_designed(table.t, labels)):
            found[name] = labels
    return found


def _species_column(table: Labelled, dividing: dict[str, list[str]]) -> str | None:
    few = [name for name, labels in dividing.items() if len(set(labels)) <= _MOST_UNNAMED_GROUPS]
    for name in few:
        if has_word(name, SPECIES_WORDS):
            return name
    # Whatever its name, the one column of words that divides one column of counts is taken for the species.
    splitting = [name for name in few if name not in table.counts and splits_repeats(table.t, dividing[name])]
    if len(splitting) == 1 and len(table.counts.keys() - dividing) == 1 and not has_word(splitting[0], GROUP_WORDS):
        return splitting[0]
    return None


def _experiment_column(table: Labelled, dividing: dict[str, list[str]], species: str | None) -> str | None:
    within = [dividing[species]] if species else []
    found = []
    for name, labels in dividing.items():
        if name == species:
            continue
        # Two sites that are visited on one day are still two, though the clock differs.
        times = table.days if has_word(name, GROUP_WORDS) else table.t
        follows_species = species is not None and len(set(zip(labels, *within, strict=True))) == len(set(within[0]))
        if splits_repeats(times, labels, *within) or (is_stacked(table.t, labels) and not follows_species):
            found.append(name)
    return max(found, key=lambda name: (has_word(name, GROUP_WORDS), name not in table.counts), default=None)


def _by_species(table: Labelled, species: str) -> Series:
    counts = {name: values for name, values in table.counts.items() if name != species}
    counts = {name: values for name, values in counts.items() if distinct_count(values) > 1} or counts
    labels, parts = np.array(table.labels[species]), []
    for label in dict.fromkeys(table.labels[species]):
        own = labels == label
        columns = {label if len(counts) == 1 else f"{label}: {name}": values[own] for name, values in counts.items()}
        parts.append(Series(table.t[own], columns))
    return united(parts)


def one_experiment(table: Labelled, reading: Reading) -> Series:
    """With a column for each species. `table.used` then holds the columns that served as labels."""
    for key in list(reading.answers):
        option, _, name = key.partition(":")
        if option == "where" and name in table.labels:
            _choose(table, name, reading)
    while True:
        dividing = _dividing(table)
        species = _species_column(table, dividing)
        experiment = _experiment_column(table, dividing, species)
        if experiment is None:
            break
        _choose(table, experiment, reading)
    for name in dividing:
        if name != species and has_word(name, GROUP_WORDS):
            reading.note(f"{name} varies, but the rows were read as one series.")
    if species is None:
        return Series(table.t, table.counts)
    reading.note(f"Each row is one {species} at one time.")
    table.used.add(species)
    return _by_species(table, species)
