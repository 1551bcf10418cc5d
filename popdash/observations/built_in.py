"""The data sets that come with popdash: one TOML file each in `examples/`."""

import tomllib
from collections.abc import Mapping
from datetime import date, datetime, time
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from popdash.observations.table import Observations


class Example(NamedTuple):
    """Counts, and the way to fit a model to them."""

    title: str
    about: str  # one line, to choose by
    credit: str
    model: str
    scenario: str
    columns: Mapping[str, str]  # which column is which of the model's species
    params: Mapping[str, float]  # what is known of the population that was counted
    start: Mapping[str, float]
    free: tuple[str, ...]  # the values to fit, or none for the usual ones
    counts: Observations


def _counts(data: dict[str, Any]) -> Observations:
    """One row for each unit of time from `first`, or for each day if that is a date."""
    columns = {name: np.array(values, dtype=float) for name, values in data["counts"].items()}
    first_column = next(iter(columns.values()))
    elapsed = np.arange(len(first_column), dtype=float)
    if isinstance(data["first"], date):
        return Observations(elapsed, columns, data["time"], origin=datetime.combine(data["first"], time()))
    return Observations(data["first"] + elapsed, columns, data["time"])


@cache
def examples() -> Mapping[str, Example]:
    found = {}
    for path in sorted(Path(__file__).with_name("examples").glob("*.toml")):
        data = tomllib.loads(path.read_text(encoding="utf-8"))
        found[path.stem] = Example(
            title=data["title"],
            about=data["about"],
            credit=data["credit"],
            model=data["model"],
            scenario=data.get("scenario", ""),
            columns=data["species"],
            params=data.get("params", {}),
            start=data.get("start", {}),
            free=tuple(data.get("free", ())),
            counts=_counts(data),
        )
    return found
