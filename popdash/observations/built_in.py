"""The data sets that come with popdash: one TOML file each in `examples/`."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from popdash.observations.table import Observations


class Example(NamedTuple):
    """`model` and `columns` suggest a model and which column is which of its species."""

    title: str
    credit: str
    model: str
    scenario: str
    columns: Mapping[str, str]
    counts: Observations


@cache
def examples() -> Mapping[str, Example]:
    found = {}
    for path in sorted(Path(__file__).with_name("examples").glob("*.toml")):
        data = tomllib.loads(path.read_text(encoding="utf-8"))
        columns = {name: np.array(values, dtype=float) for name, values in data["counts"].items()}
        t = data["first"] + np.arange(len(next(iter(columns.values()))), dtype=float)
        found[path.stem] = Example(
            data["title"],
            data["credit"],
            data["model"],
            data.get("scenario", ""),
            data["species"],
            Observations(t, columns, data["time"]),
        )
    return found
