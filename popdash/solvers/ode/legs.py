"""Runs any method in legs. A leg ends where a population gets to zero, leaves it, or needs another form."""

import math
from dataclasses import replace

import numpy as np

from popdash.models.language.expression import Node, evaluate, names_in
from popdash.models.language.factors import exponent_of
from popdash.solvers.budget import current_budget, out_of_time
from popdash.solvers.events import Event, EventKind
from popdash.solvers.ode import loops
from popdash.solvers.ode.dense import Steps
from popdash.solvers.ode.driver import stop_of
from popdash.solvers.ode.extinction import Zero
from popdash.solvers.ode.forms import Form, Species, fading_species, options_of, rewritten
from popdash.solvers.ode.joined import Joined, Piece
from popdash.solvers.ode.onset import Onset
from popdash.solvers.ode.pulses import times_to_land_on
from popdash.solvers.ode.rest import resting_species
from popdash.solvers.ode.rows import OUT_OF_STEPS, OUT_OF_TIME, Ending, first_variables
from popdash.solvers.ode.watch import Fade, Happening, Moment, Watch
from popdash.solvers.problem import Leg, Problem, Tuning
from popdash.solvers.states import States
from popdash.solvers.trajectory import Trajectory

_FLOAT_RANGE = 1e-300, 1e300


class Legs:
    """One run in the making. Only the `mortal` species are looked at when they go below zero."""

    def __init__(self, problem: Problem, tuning: Tuning, mortal: Species) -> None:
        self._problem, self._tuning, self._mortal = problem, tuning, mortal
        self._options, self._zero = options_of(problem.model.equations), Zero(problem)
        self._fixed_step = problem.method.fixed_step or tuning.equal_steps
        self._stops = np.empty(0) if self._fixed_step else times_to_land_on(problem, tuning)[:-1]
        self._steps_left = int(min(problem.max_steps, current_budget().steps))
        self._leg = problem  # the latest one, as its method was given it
        self._pieces: list[Piece] = []
        self._events: list[Event] = []

        self._resting = resting_species(problem, tuning)
        self._held: Species = frozenset()
        self._given_up: dict[int, Fade] = {}  # species whose logarithms failed: they must rise before another try
        self._logged = frozenset(np.flatnonzero(problem.logged).tolist()) - self._resting
        changes_form = problem.positive and not self._fixed_step
        self._fading: Species = frozenset()
        if changes_form:
            self._fading = fading_species(problem.model.equations, problem.params) - self._resting

        # Where the next leg starts. A variable is ln x, the log odds or x, as its form says.
        self._time = 0.0
        self._variables = np.array(first_variables(problem, self._mask(self._logged), tuning.ln_start))
        self._peaks = np.abs(problem.start_array)
        self._ceilings = self._start_as_odds() if changes_form else {}

    def _mask(self, species: Species) -> tuple[bool, ...]:
        return tuple(index in species for index in range(len(self._problem.start)))

    def _start_as_odds(self) -> dict[int, float]:
        ceilings = {}
        for index in self._logged.intersection(self._options.ceilings):
            [level] = evaluate([self._options.ceilings[index].level], self._problem.params)
            if 0 < level < math.inf and (ln_share := self._variables[index] - math.log(level)) < 0:
                self._variables[index] = ln_share - math.log(-math.expm1(ln_share))
                ceilings[index] = float(level)
        return ceilings

    def _fractional_powers(self, index: int) -> list[Node]:
        params, found = self._problem.params, []
        for power in self._options.roots.get(index, []):
            if set(names_in([exponent_of(power)])) <= set(params):
                [exponent] = evaluate([exponent_of(power)], params)
                if exponent > 0 and exponent % 1:
                    found.append(power)
        return found

    def _falling(self) -> Species:
        return self._mortal - self._logged - self._held - self._resting

    def _faded(self) -> Species:
        """Those that are logged although they have no per-capita rate."""
        return self._logged & self._options.exposed

    def _form(self) -> Form:
        odds = frozenset(self._ceilings)
        extended = frozenset(power for index in self._falling() for power in self._fractional_powers(index))
        return Form(self._logged - odds, odds, self._resting, self._held, extended, self._fixed_step)

    def _posed(self, watch: Watch) -> tuple[Problem, Tuning]:
        """The next leg as a problem of its own."""
        problem, tuning, logged = self._problem, self._tuning, self._mask(self._logged)
        first = self._variables.copy()
        for index in self._held:
            first[index] = self._peaks[index] or 1.0  # the sum of its rate is then followed as closely as it was
        # A logged species starts from `ln_start`, as its size may be beyond a float.
        sizes = States(first[None], logged).values()[0]
        sizes = np.where(logged, np.clip(sizes, *_FLOAT_RANGE), sizes)
        model, equations = problem.model, rewritten(problem.model.equations, self._form())
        if equations is not model.equations:
            model = replace(model, equations=equations)
        leg = Leg(self._time, logged, self._peaks.tolist(), watch.look)
        relative = tuple(wanted and index not in self._held for index, wanted in enumerate(tuning.relative))
        return (
            problem.starting_at(sizes)._replace(model=model, max_steps=self._steps_left, leg=leg),
            tuning._replace(
                stops=self._stops[self._stops > self._time], ln_start=first, relative=relative, diagnose=False
            ),
        )

    def _run_leg(self) -> Watch:
        problem, tableau = self._problem, self._problem.method.tableau
        no_steps = Steps(np.empty((0, 0)), self._mask(self._logged), straight=bool(tableau and tableau.order == 1))
        empty = Piece(no_steps, self._ceilings, self._held | self._resting)
        fading = {
            index: self._given_up.get(index, Fade(self._peaks[index]))
            for index in self._fading - self._logged - self._held
        }
        # Only the stiff method takes steps so long that round-off in the rates can outweigh the tolerance.
        may_crawl = frozenset() if tableau else self._faded()
        watch = Watch(self._zero, empty, self._falling(), fading, self._held, not problem.model.units, may_crawl)
        self._leg, tuning = self._posed(watch)
        steps = problem.method.solve(self._leg, tuning).steps
        assert isinstance(steps, Steps)
        if watch.moment:
            steps = steps.until(watch.moment.time)
        self._keep(empty._replace(steps=steps))
        return watch

    def _keep(self, piece: Piece) -> None:
        steps = piece.steps
        for index in piece.still:
            steps.hold(index, self._variables[index])
        if self._pieces and len(self._pieces[-1].steps.t) == 1:
            self._pieces.pop()  # it ended where it began
        self._pieces.append(piece)
        self._steps_left -= len(steps.t) - 1
        self._time, self._variables = float(steps.t[-1]), steps.variables[-1].copy()
        self._peaks = np.where(steps.logged, self._peaks, np.maximum(self._peaks, abs(steps.variables).max(axis=0)))

    def _act_on(self, moment: Moment) -> None:
        time, happening, index = moment
        if happening == Happening.FADES:
            # The others come along, as they are likely to follow, and each form costs a compilation.
            for other in self._fading - self._logged:
                if self._variables[other] > 0:
                    self._variables[other] = math.log(self._variables[other])
                    self._logged |= {other}
        elif happening == Happening.CRAWLS:
            faded = sorted(self._faded())
            self._leave_logarithms()
            # Their tolerances now go by their present sizes, and they fade again if they fall far below those.
            self._peaks[faded] = self._variables[faded]
            for other in faded:
                del self._given_up[other]
        elif happening == Happening.RETURNS:
            self._held -= {index}
            self._mortal |= {index}
        elif happening == Happening.PUSHED_BELOW and not self._problem.model.units:
            self._events.append(Event(time, EventKind.CROSSES_ZERO, index))
            self._mortal -= {index}
            self._held -= {index}
        else:
            self._events.append(Event(time, EventKind.REACHES_ZERO, index))
            self._variables[index] = 0.0
            self._held |= {index}
            self._logged -= {index}
            self._ceilings = {other: level for other, level in self._ceilings.items() if other != index}

    def _cross_onset(self) -> bool:
        """After a failure, takes the step in which a supply sets in. False if that is not what happened."""
        onset = Onset(self._leg, self._time, self._variables, self._mask(self._faded()))
        step = onset.step(self._peaks, self._stops)
        if step:
            self._keep(self._pieces[-1]._replace(steps=step, is_onset=True))
        return step is not None

    def _leave_logarithms(self) -> None:
        """Lets the faded species go on in the plain form, which can also follow a fall below zero."""
        faded = self._faded()
        with np.errstate(over="ignore"):
            for index in faded:
                self._variables[index] = np.exp(self._variables[index])
                self._given_up[index] = Fade(self._variables[index], self._variables[index])
        self._logged -= faded

    def _run_to_the_end(self) -> Ending:
        idle_legs = 0
        while True:
            began = self._time
            watch = self._run_leg()
            if watch.moment:
                self._act_on(watch.moment)
            elif watch.ending.status not in loops.FAILURES or not self._faded():
                return watch.ending
            elif not self._cross_onset():
                self._leave_logarithms()
            # At one moment each species can fade and then vanish. More changes than that would never end.
            idle_legs = idle_legs + 1 if self._time == began else 0
            if idle_legs > 2 * len(self._variables) + 1:
                return Ending(loops.STEP_TOO_SMALL, self._time)
            if self._time >= self._problem.t_end:
                return Ending(loops.FINISHED, self._time)
            if self._steps_left <= 0:
                return Ending(OUT_OF_STEPS, self._time)
            if out_of_time():
                return Ending(OUT_OF_TIME, self._time)

    def run(self) -> Trajectory:
        ending = self._run_to_the_end()
        first = self._pieces[0]
        needs_joining = len(self._pieces) > 1 or first.ceilings or first.still
        steps = Joined(self._pieces) if needs_joining else first.steps
        run = Trajectory(self._problem, steps, events=tuple(self._events))
        run.stop = stop_of(run, ending, self._tuning)
        return run
