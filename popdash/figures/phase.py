"""The phase-space figure: a run's orbit, between the layers that go behind and above it."""

from collections.abc import Sequence

import numpy as np

from popdash.figures.equilibria import NO_MARKS, Marks
from popdash.figures.orbit import drawn_orbit
from popdash.figures.sampling import Samples
from popdash.figures.scales import LOG_AXIS_NOTE
from popdash.figures.space import Space
from popdash.figures.style import Figure, Trace
from popdash.wording import listing

_SECOND_ORBIT_WIDTH = 1  # thin, so that the main orbit still shows where the two agree
_START_SIZE = 9  # of the start's marker, which is square as no equilibrium's is in a plane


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


def phase_figure(
    space: Space,
    samples: Samples,
    *,
    second: tuple[str, Samples] | None = None,
    behind: Sequence[Trace] = (),
    above: Marks = NO_MARKS,
) -> Figure:
    """`second` is another method's title and run. `behind` goes under the orbit, and the equilibria `above` it."""
    look = space.look
    orbit = drawn_orbit(space, samples, look.accent, "Orbit")
    data = [*behind, *orbit.traces]
    if second:
        title, second_samples = second
        data.append(drawn_orbit(space, second_samples, look.muted, title, _SECOND_ORBIT_WIDTH).line)
    start = samples.levels[:1, space.axes]
    data.append(space.trace(start, "Start", marker=look.marker(look.accent, _START_SIZE, "square")))
    data += above.traces

    note = orbit.note
    if not note and _log_axis_leaves_out_points(space, samples):
        note = LOG_AXIS_NOTE
    return space.figure(data, _summary(space, above), note)
