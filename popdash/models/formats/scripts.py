"""A model with its values as a stand-alone script, or as an XPPAUT file.

Each script solves the model with its language's own solver, and prints the solution as CSV.
A writer first prepares the pieces, and then sets them into a template that looks like the finished script.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from popdash.errors import PopdashError
from popdash.models.formats.script_names import OCTAVE_NAMES, PYTHON_NAMES, R_NAMES, XPP_NAMES, NameRules
from popdash.models.formats.xpp_grammar import is_positive
from popdash.models.language.expression import COMPARISONS, FUNCTIONS, SHORTHAND_FUNCTIONS, walk
from popdash.models.language.helpers import Helper, used_by
from popdash.models.language.printing import Notation
from popdash.models.model import Model
from popdash.wording import exact

POINTS = 1001  # rows of output: a thousand equal intervals

# Tight, so that a script's curve can serve as a check on the page's.
_RTOL = 1e-10
# ode23s is of order 2, and would need too many steps to meet the tolerance above.
_OCTAVE_STIFF_RTOL = 1e-7
# A population with x' = x g never reaches zero, and when it recovers depends on how deep its trough was.
# So its error must stay relative however small it gets.
_POPULATION_ATOL = 1e-100
# Any other variable may pass through zero, where no relative tolerance can be met.
_ATOL_PER_START_VALUE = 1e-12

_XPP_LONGEST_LINE = 1000  # characters
# XPPAUT stops when its storage is full, so we ask for a row a step and a few more, within reason.
_XPP_MOST_ROWS = 1e7
_XPP_SPARE_ROWS = 10


@dataclass(frozen=True)
class Setup:
    """What a script solves. `max_step` keeps another solver from stepping over a pulse."""

    model: Model
    params: Mapping[str, float]
    start: Mapping[str, float]
    t_end: float
    step: float
    stiff: bool = False
    max_step: float = math.inf


def _names(setup: Setup, rules: NameRules) -> dict[str, str]:
    """What each species, parameter, helper and argument is called in the script."""
    names = [*setup.start, *setup.params]
    for helper in setup.model.equations.helpers:
        names += [helper.name, *helper.arguments]
    return rules.translate(names)


def _absolute_tolerances(setup: Setup) -> list[str]:
    """One for each species. One that starts at zero takes its scale from the smallest start that does not."""
    smallest_start = min((abs(value) for value in setup.start.values() if value != 0), default=1.0)
    tolerances = []
    for growth, start in zip(setup.model.equations.per_capita, setup.start.values(), strict=True):
        if start == 0:
            tolerances.append(_ATOL_PER_START_VALUE * smallest_start)
        elif growth is None:
            tolerances.append(_ATOL_PER_START_VALUE * abs(start))
        else:
            tolerances.append(_POPULATION_ATOL)
    return [f"{tolerance:.0e}" for tolerance in tolerances]


def _step_limit(setup: Setup, template: str) -> str:
    """The solver's option for the longest step, or nothing if there is no limit."""
    if setup.max_step < math.inf:
        return template.format(f"{setup.max_step:.3g}")
    return ""


def _names_and_units(model: Model) -> list[str]:
    labelled = [name for name in (*model.species, *model.params) if model.label(name) != name]
    lines = [f"Symbol {name} is {model.label(name)}." for name in labelled]
    if model.amount_unit:
        lines.append(f"The unit of amount is {model.amount_unit}.")
    if model.time_unit:
        lines.append(f"The unit of time is {model.time_unit}.")
    return lines


def _heading(setup: Setup, comment_mark: str) -> str:
    # Only harmless characters are kept: with a line break in it, a title could leave the comment and become code.
    title = re.sub(r"[^A-Za-z0-9 (),.-]", "", setup.model.title)
    lines = ["Exported from popdash.", f"Model: {title}."]
    lines += [re.sub(r"[^\w (),./%^-]", "", line) for line in _names_and_units(setup.model)]
    return "".join(f"{comment_mark} {line}\n" for line in lines)


def _assignments(
    template: str, values: Mapping[str, float], names: Mapping[str, str], number: Callable[[float], str] = exact
) -> str:
    """A line for each value. `template` has a place for the name and one for the number."""
    return "".join(template.format(names[name], number(value)) + "\n" for name, value in values.items())


def _helpers_in_rates(setup: Setup) -> tuple[Helper, ...]:
    """A script has no use for the others, and one such as R0 = beta/gamma would stop Python when gamma is 0."""
    equations = setup.model.equations
    return used_by(equations.written, equations.helpers)


def _helpers(helpers: Sequence[Helper], notation: Notation, as_value: str, as_function: str) -> str:
    """The definition of each helper, by the template for one without arguments or for one with them."""
    definitions = ""
    for helper in helpers:
        template = as_function if helper.arguments else as_value
        arguments = ", ".join(notation.names.get(name, name) for name in helper.arguments)
        body = notation.write(helper.body)
        definitions += template.format(name=notation.names[helper.name], arguments=arguments, body=body) + "\n"
    return definitions


def python_script(setup: Setup) -> str:
    """For SciPy's solve_ivp."""
    names = _names(setup, PYTHON_NAMES)
    functions = {name: f"np.{name}({{}})" for name, count in (FUNCTIONS | SHORTHAND_FUNCTIONS).items() if count == 1}
    functions |= {"atan": "np.arctan({})", "atan2": "np.arctan2({}, {})"}
    # NumPy's True + True is True, so a comparison must become a number.
    functions |= {sign: f"float({{}} {sign} {{}})" for sign in COMPARISONS}
    functions |= {"heav": "np.heaviside({}, 1)", "mod": "np.mod({}, {})", "if": "({1} if {0} else {2})"}
    notation = Notation("**", functions, {**names, "pi": "np.pi"})

    heading = _heading(setup, "#")
    params = _assignments("{} = {}", setup.params, names, number=repr)
    start = ", ".join(map(repr, setup.start.values()))
    species = [names[name] for name in setup.start]
    rates = "".join(f"        {notation.write(rate)},\n" for rate in setup.model.equations.written)
    needed = _helpers_in_rates(setup)
    helpers = _helpers(needed, notation, "    {name} = {body}", "    def {name}({arguments}):\n        return {body}")
    method = "Radau" if setup.stiff else "DOP853"
    atol = ", ".join(_absolute_tolerances(setup))
    step_limit = _step_limit(setup, "    max_step={},\n")
    header = ",".join(["t", *species])
    return f"""{heading}import sys

import numpy as np
from scipy.integrate import solve_ivp

{params}start = [{start}]


def rates(t, state):
    [{", ".join(species)}] = state
{helpers}    return [
{rates}    ]


times = np.linspace(0, {setup.t_end!r}, {POINTS})
solution = solve_ivp(
    rates, (0, times[-1]), start, method="{method}", t_eval=times,
    rtol={_RTOL}, atol=[{atol}],
{step_limit})
np.savetxt(sys.stdout, np.c_[solution.t, solution.y.T], "%.17g", ",", header="{header}", comments="")
if not solution.success:
    sys.exit(solution.message)
"""


def octave_script(setup: Setup) -> str:
    """For MATLAB and Octave. Helpers are written out, as the two disagree on where a script's functions go."""
    names = _names(setup, OCTAVE_NAMES)
    notation = Notation("^", {"heav": "double({} >= 0)", "if": "choose({}, {}, {})"}, names)

    heading = _heading(setup, "%")
    params = _assignments("{} = {};", setup.params, names)
    start = "; ".join(map(exact, setup.start.values()))
    species = [names[name] for name in setup.start]
    rates = "".join(f"    ({notation.write(rate)}); ...\n" for rate in setup.model.equations.rates)
    choose = ""
    if "choose(" in rates:
        # These languages have no `if` inside an expression, so the script picks from a list of the two branches.
        choose = "choose = @(c, a, b) subsref({b, a}, substruct('{}', {1 + (c ~= 0)}));\n"
    solver, rtol = "ode45", _RTOL
    if setup.stiff:
        solver, rtol = "ode23s", _OCTAVE_STIFF_RTOL
    atol = "; ".join(_absolute_tolerances(setup))
    step_limit = _step_limit(setup, ", 'MaxStep', {}")
    unpacked = ", ".join(f"state({index})" for index, _ in enumerate(species, start=1))
    columns = ["t", *species]
    row_format = ",".join("%.17g" for _ in columns)
    return f"""{heading}{params}start = [{start}];

{choose}rates = @(t, {", ".join(species)}) [ ...
{rates}];

options = odeset('RelTol', {rtol}, 'AbsTol', [{atol}]{step_limit});
times = linspace(0, {exact(setup.t_end)}, {POINTS});
[times, solution] = {solver}(@(t, state) rates(t, {unpacked}), times, start, options);
fprintf('{",".join(columns)}\\n');
fprintf('{row_format}\\n', [times, solution]');
"""


def r_script(setup: Setup) -> str:
    """For deSolve, whose default solver changes to a stiff method by itself."""
    names = _names(setup, R_NAMES)
    functions = {
        "heav": "({} >= 0)",
        "mod": "(({}) %% ({}))",
        "if": "(if (({}) != 0) {} else {})",
        "ceil": "ceiling({})",
    }
    notation = Notation("^", functions, names)

    heading = _heading(setup, "#")
    params = _assignments("{} <- {}", setup.params, names)
    start = ", ".join(f'"{names[name]}" = {exact(value)}' for name, value in setup.start.items())
    unpacked = "".join(f"  {names[name]} <- state[[{index}]]\n" for index, name in enumerate(setup.start, start=1))
    needed = _helpers_in_rates(setup)
    helpers = _helpers(needed, notation, "  {name} <- {body}", "  {name} <- function({arguments}) {body}")
    rates = ",\n".join(f"    {notation.write(rate)}" for rate in setup.model.equations.written)
    atol = ", ".join(_absolute_tolerances(setup))
    step_limit = _step_limit(setup, ", hmax = {}")
    return f"""{heading}library(deSolve)

{params}start <- c({start})

rates <- function(t, state, parms) {{
{unpacked}{helpers}  list(as.numeric(c(
{rates}
  )))
}}

times <- seq(0, {exact(setup.t_end)}, length.out = {POINTS})
solution <- ode(start, times, rates, NULL, rtol = {_RTOL}, atol = c({atol}), maxsteps = 1e6{step_limit})
write.csv(solution, stdout(), row.names = FALSE, quote = FALSE)
"""


def _xpp_functions(setup: Setup) -> dict[str, str]:
    functions = {"log": "ln({})", "if": "(if({})then({})else({}))", "floor": "flr({})", "ceil": "(-flr(-({})))"}
    # XPPAUT's comparisons bind as tightly as powers.
    functions |= {sign: f"(({{}}){sign}({{}}))" for sign in COMPARISONS}
    functions["!="] = "(1-(({})==({})))"
    # Its mod is ours only for a divisor above zero.
    divisors = [part.args[1] for part in walk(setup.model.equations.rates) if part.op == "mod"]
    if not all(is_positive(divisor, setup.params) for divisor in divisors):
        functions["mod"] = "(({0})-({1})*flr(({0})/({1})))"
    return functions


def ode_file(setup: Setup) -> str:
    """For XPPAUT. Its `bounds` are raised, as by default it stops once a variable grows large."""
    names = _names(setup, XPP_NAMES)
    notation = Notation("^", _xpp_functions(setup), names)

    heading = _heading(setup, "#")
    params = _assignments("par {}={}", setup.params, names)
    start = _assignments("init {}={}", setup.start, names)
    equations = _helpers(setup.model.equations.helpers, notation, "{name}={body}", "{name}({arguments})={body}")
    for name, rate in zip(setup.start, setup.model.equations.written, strict=True):
        equations += f"{names[name]}'={notation.write(rate)}\n"
    if any(len(line) > _XPP_LONGEST_LINE for line in equations.splitlines()):
        raise PopdashError(
            f"An equation is longer than the {_XPP_LONGEST_LINE:,} characters XPPAUT reads. "
            "Name parts of it as helpers."
        )
    equations = equations.replace(" ", "")
    step = min(setup.step, setup.max_step, setup.t_end)
    method = "meth=stiff, tol=1e-8, atol=1e-10, dtmin=1e-14" if setup.stiff else "meth=rk4"
    rows = min(setup.t_end / step, _XPP_MOST_ROWS) + _XPP_SPARE_ROWS
    return f"""{heading}{params}{start}{equations}@ total={exact(setup.t_end)}, dt={exact(step)}, {method}
@ bounds=1e30, maxstor={rows:.0f}
done
"""
