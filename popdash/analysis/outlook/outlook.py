"""`outlook`: what becomes of each species in the long run."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from popdash.analysis.equilibria.search import never_negative
from popdash.analysis.outlook.community import Community
from popdash.analysis.outlook.fates import Evidence, Fate, Futures
from popdash.analysis.outlook.inquiry import Effort, futures_of
from popdash.analysis.outlook.nudges import upset_by_nudge
from popdash.analysis.outlook.words import key_numbers, sentences
from popdash.solvers.budget import limited
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import with_usual_method
from popdash.solvers.trajectory import Trajectory, require_run

_WHOLE = 1e-4  # a ratio of periods within this of a whole number is one
FULL_EFFORT = Effort()


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """`fates`, `levels`, `averages`, `period` and `message` are public."""

    community: Community
    futures: Futures
    cut_short: bool = field(default=False)  # by a server's limit on time

    @property
    def fates(self) -> dict[str, Fate]:
        return {name: future.fate for name, future in self.futures.items()}

    @property
    def levels(self) -> dict[str, float]:
        """Where each species settles. One that dies or is absent has 0, and any other is left out."""
        resting = (Fate.SETTLES, Fate.DIES, Fate.ABSENT)
        return {name: future.mean for name, future in self.futures.items() if future.fate in resting}

    @property
    def averages(self) -> dict[str, float]:
        """Each species' average over a long time, where it has one."""
        return {name: future.mean for name, future in self.futures.items() if math.isfinite(future.mean)}

    @property
    def period(self) -> float | None:
        """After which every species that cycles repeats. None if none does, or if they keep no common time."""
        periods = [future.period for future in self.futures.values() if future.fate == Fate.CYCLES]
        if not periods:
            return None
        ratios = max(periods) / np.array(periods)
        return max(periods) if np.allclose(ratios, ratios.round(), rtol=_WHOLE, atol=0) else None

    @cached_property
    def story(self) -> str:
        """The message without the key numbers, which the page shows beside it."""
        with np.errstate(all="ignore"):
            return " ".join(sentences(self.community, self.futures, upset_by_nudge(self.community, self.futures)))

    @property
    def message(self) -> str:
        return " ".join([self.story, *key_numbers(self.community)])

    def __repr__(self) -> str:
        return f"<Outlook: {', '.join(f'{name} {fate}' for name, fate in self.fates.items())}>"


def community_of(problem: Problem) -> Community:
    populations = [name for name, kept in zip(problem.start, never_negative(problem), strict=True) if kept]
    return Community(with_usual_method(problem), frozenset(populations))


def outlook_of(problem: Problem, effort: Effort = FULL_EFFORT) -> Outlook:
    community = community_of(problem)
    with limited() as work, np.errstate(all="ignore"):
        futures = futures_of(community, effort)
    for name, future in futures.items():
        if future.fate == Fate.DIES and future.evidence == Evidence.AT_REST:
            futures[name] = future._replace(fate=Fate.ABSENT)
    return Outlook(community, futures, work.cut_short)


def outlook(run: Trajectory) -> Outlook:
    """The long run of the equations from the run's start. The run's own method does not bear on it."""
    require_run(run)
    return outlook_of(run.problem)
