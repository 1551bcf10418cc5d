"""Remarks on a typed variable that falls through zero, where the equations do not show whether it is a population."""

import numpy as np

from popdash.solvers.codegen.native import Floats
from popdash.solvers.ode.crossings import first_time
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.joined import Joined
from popdash.solvers.trajectory import Trajectory
from popdash.wording import number


def falls_through_zero(reference: Trajectory, trusted_until: float) -> str:
    """A sentence for each variable that starts above zero, passes it once, and has no event that says so.

    A harvested stock and a cooling cup can have the same equation, so the words suit both.
    """
    model, problem = reference.model, reference.problem
    if model.units or not isinstance(reference.steps, Steps | Joined):
        return ""
    negative = reference.states.negative()
    sentences = []
    for index in np.flatnonzero(negative[-1] & (problem.start_array > 0)).tolist():
        step, name = int(negative[:, index].argmax()), model.species[index]
        if not negative[step:, index].all() or any(event.species == index for event in reference.events):
            continue
        if name not in model.equations.signed_with(problem.params, problem.start):
            continue  # only the solver's error is below zero

        def is_below(times: Floats, index: int = index) -> np.ndarray:
            return reference.at(times)[:, index] < 0

        time = first_time(reference.t[step - 1 : step + 1], is_below)
        if time is not None and time <= trusted_until:
            sentences.append(f"{model.label(name)} passes 0 at t = {number(time, 5)}, and ends below it.")
    return " ".join(sentences)
