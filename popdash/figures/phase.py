"""The phase-space figure: a run's orbit, between the layers that go behind and above it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popdash.figures.equilibria import NO_MARKS, Marks
from popdash.figures.orbit import drawn_orbit, untrusted_orbit
from popdash.figures.sampling import Samples
from popdash.figures.scales import LOG_AXIS_NOTE
from popdash.figures.space import Space
from popdash.figures.style import Figure, Trace
from popdash.figures.truth import TRUE_WIDTH, Truth
from popdash.wording import listing

_SECOND_ORBIT_WIDTH = 1  # thin, so that the main orbit still shows where the two agree
_START_SIZE = 9  # of the start's marker, which is square as no equilibrium's is in a plane


class SecondOrbit(NamedTuple):
    """The run by another method."""

    title: str
    samples: Samples
    trusted_until: float


def _summary(space: Space, marks: Marks) -> str:
    model = space.model
    names = listing(model.label(model.species[index]) for index in space.axes)
    summary = f"The orbit of {names}, from its start point."
    if marks.titles:
        kinds = listing(title.lower() for title in marks.titles)
        summary += f" Equilibria in view: {kinds}."
    return summary


def _log_axis_leaves_out_points(space: Space, samples: Samples) -> bool:
    if not space.scales[0].log:
        return False
    return not all(np.isfinite(samples.levels[:, species]).all() for species in space.axes)


def _true_orbit(space: Space, truth: Truth) -> Trace:
    """Its colour is pale but opaque. A translucent one is patchy where laps overlap, and fades away in 3-D."""
    samples = truth.samples(space.scales[0].log)
    line = drawn_orbit(space, samples, space.look.pale_accent, "True orbit", TRUE_WIDTH).line
    if not space.is_3d:
        line["line"]["simplify"] = False
    return line


def phase_figure(
    space: Space,
    samples: Samples,
    *,
    trusted_until: float = np.inf,
    truth: Truth | None = None,
    second: SecondOrbit | None = None,
    behind: Sequence[Trace] = (),
    above: Marks = NO_MARKS,
) -> Figure:
    """`behind` goes under the orbit, and the equilibria `above` it."""
    look = space.look
    data = [*behind]
    if truth:
        data.append(_true_orbit(space, truth))
    orbit = drawn_orbit(space, samples.until(trusted_until), look.accent, "Orbit")
    data += orbit.traces
    note = orbit.note
    if trusted_until < samples.t[-1]:
        rest = untrusted_orbit(space, samples.after(trusted_until))
        data.append(rest.line)
        note = note or rest.note
    if second:
        sound = second.samples.until(second.trusted_until)
        data.append(drawn_orbit(space, sound, look.muted, second.title, _SECOND_ORBIT_WIDTH).line)
        if second.trusted_until < second.samples.t[-1]:
            doubtful = second.samples.after(second.trusted_until)
            data.append(untrusted_orbit(space, doubtful, f"{second.title}, not trusted").line)
    start = samples.levels[:1, space.axes]
    data.append(space.trace(start, "Start", marker=look.marker(look.accent, _START_SIZE, "square")))
    data += above.traces

    if not note and _log_axis_leaves_out_points(space, samples):
        note = LOG_AXIS_NOTE
    if truth:
        note = f"{truth.note} {note}".strip()
    return space.figure(data, _summary(space, above), note)
