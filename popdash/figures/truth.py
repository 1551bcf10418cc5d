"""The true curve that is drawn beside a wrong run."""

from typing import NamedTuple

from popdash.analysis.accuracy.measurement import Level, Measurement, measure
from popdash.analysis.accuracy.reference import reference_run
from popdash.analysis.accuracy.verdict import Verdict
from popdash.figures.sampling import Samples, sample
from popdash.figures.style import Look, Range, Style, translucent
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number

NOT_TRUSTED = "Not trusted"
UNTRUSTED_DASH = "5px,3px"
# The true curve is a broad pale band, on which the run's own line stays readable while the two agree.
TRUE_WIDTH = 5
_TRUE_OPACITY = 0.35
_STAND_IN_RTOL = 1e-8  # its reference is a thousand times tighter, which is as tight as that of a fixed-step run


class Truth(NamedTuple):
    """A reference run, and how far a second run has confirmed it."""

    run: Trajectory
    known_until: float

    def samples(self, log: bool, window: Range | None = None) -> Samples:
        return sample(self.run, log, window).until(self.known_until)

    @property
    def note(self) -> str:
        if self.known_until < self.run.problem.t_end:
            return f"The true curve is known only up to t = {number(self.known_until)}."
        return ""


def truth_beside(measured: Measurement, verdict: Verdict) -> Truth | None:
    """None unless the run is wrong. That costs no further run, except where the wrong one stopped early."""
    if verdict.level != Level.WRONG:
        return None
    if measured.run.stop:
        # Its reference ends where it stopped. So a sound run stands in for it, and is measured to the end.
        stand_in = measure(reference_run(measured.run.problem, _STAND_IN_RTOL, jitter=0))
        if stand_in.t[-1] > measured.t[-1]:
            measured = stand_in
    known_until = float(measured.t[-1])
    if known_until == 0:
        return None
    return Truth(measured.reference, known_until)


def true_line(colour: str, look: Look) -> Style:
    line = look.line(translucent(colour, _TRUE_OPACITY), TRUE_WIDTH)
    return {**line, "simplify": False}  # Plotly would drop so many points of a broad line that it had corners
