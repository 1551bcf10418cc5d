"""A model with its values as a stand-alone script, or as an XPPAUT file."""

import builtins
import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from popdash.errors import PopdashError
from popdash.models.language.expression import FUNCTIONS
from popdash.models.language.printing import Notation
from popdash.models.model import Model
from popdash.wording import exact

POINTS = 1001
_RTOL = 1e-10
_OWN = {*FUNCTIONS, "t", "pi", "rates", "state", "start", "times", "solution", "options", "choose", "parms", "np"}
_OCTAVE = """break case catch classdef continue do else elseif end end_try_catch end_unwind_protect endfor endfunction
    endif endswitch endwhile endparfor endclassdef endmethods endproperties endevents endenumeration endspmd for
    function global otherwise parfor persistent return spmd switch try until unwind_protect unwind_protect_cleanup
    while ode45 ode23s odeset linspace fprintf double subsref substruct"""
_R = "else repeat while function for next break in TRUE FALSE NULL Inf NaN NA c list library seq ode stdout"
_XPP = """atan atan2 asin acos ln sign flr ceil ran normal poisson delay del_shft then else not sum of shift ishift
    besselj bessely besseli erf erfc lgamma hom_bcs set start end nxxqq mouse_x mouse_y mouse_vx mouse_vy"""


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

    def names(self, reserved: Collection[str], longest: int = 60, fold_case: bool = False) -> dict[str, str]:
        """A legal and distinct ASCII name for each of the model's."""
        helpers = self.model.equations.helpers
        own = [*self.start, *self.params, *(name for helper in helpers for name in (helper.name, *helper.arguments))]
        key = str.lower if fold_case else str
        taken, names = {key(name) for name in (*_OWN, *reserved)}, {}
        for name in dict.fromkeys(name for name in own if name not in ("t", "pi")):
            plain = re.sub(r"\W", "", "".join(map(_ascii, name)), flags=re.ASCII)
            plain = (plain if plain[:1].isalpha() else f"v{plain}")[:longest]
            choices = (plain[: longest - len(tail)] + tail for tail in ("", "_", *(f"_{k}" for k in range(2, 9999))))
            names[name] = next(choice for choice in choices if key(choice) not in taken)
            taken.add(key(names[name]))
        return names

    def atol(self) -> str:
        """Almost none for a population, so that its troughs come out right."""
        smallest = min([abs(value) for value in self.start.values() if value] or [1.0])
        forms = zip(self.model.equations.per_capita, self.start.values(), strict=True)
        return ", ".join(
            f"{1e-100 if growth and value else 1e-12 * (abs(value) or smallest):.0e}" for growth, value in forms
        )

    def heading(self, mark: str) -> str:
        title = re.sub(r"[^A-Za-z0-9 (),.-]", "", self.model.title)
        return f"{mark} Exported from popdash.\n{mark} Model: {title}.\n"


def _ascii(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    if words[:1] != ["GREEK"]:
        return unicodedata.normalize("NFKD", letter)
    spelled = words[-1].lower().replace("lamda", "lambda")
    return spelled.title() if "CAPITAL" in words else spelled


def _lines(
    template: str, items: Mapping[str, float], names: Mapping[str, str], number: Callable[[float], str] = exact
) -> str:
    return "".join(template.format(names[name], number(value)) + "\n" for name, value in items.items())


def _helpers(setup: Setup, notation: Notation, value: str, function: str) -> str:
    return "".join(
        (function if helper.arguments else value).format(
            name=notation.names[helper.name],
            arguments=", ".join(notation.names.get(name, name) for name in helper.arguments),
            body=notation.write(helper.body),
        )
        + "\n"
        for helper in setup.model.equations.helpers
    )


def python_script(setup: Setup) -> str:
    names = setup.names([*keyword.kwlist, *dir(builtins), "solve_ivp", "sys"])
    functions = {name: f"np.{name}({{}})" for name, count in FUNCTIONS.items() if count == 1}
    functions |= {"heav": "np.heaviside({}, 1)", "mod": "np.mod({}, {})", "if": "({1} if {0} else {2})"}
    notation = Notation("**", functions, {**names, "pi": "np.pi"})
    species = [names[name] for name in setup.start]
    rates = "".join(f"        {notation.write(rate)},\n" for rate in setup.model.equations.written)
    helpers = _helpers(setup, notation, "    {name} = {body}", "    def {name}({arguments}):\n        return {body}")
    limit = f"    max_step={setup.max_step:.3g},\n" if setup.max_step < math.inf else ""
    return f"""{setup.heading("#")}import sys

import numpy as np
from scipy.integrate import solve_ivp

{_lines("{} = {}", setup.params, names, repr)}start = [{", ".join(map(repr, setup.start.values()))}]


def rates(t, state):
    [{", ".join(species)}] = state
{helpers}    return [
{rates}    ]


times = np.linspace(0, {setup.t_end!r}, {POINTS})
solution = solve_ivp(
    rates, (0, times[-1]), start, method="{"Radau" if setup.stiff else "DOP853"}", t_eval=times,
    rtol={_RTOL}, atol=[{setup.atol()}],
{limit})
np.savetxt(sys.stdout, np.c_[solution.t, solution.y.T], "%.17g", ",", header="t,{",".join(species)}", comments="")
if not solution.success:
    sys.exit(solution.message)
"""


def octave_script(setup: Setup) -> str:
    """Helpers are written out, as MATLAB and Octave disagree on where a script's functions go."""
    names = setup.names(_OCTAVE.split())
    notation = Notation("^", {"heav": "double({} >= 0)", "if": "choose({}, {}, {})"}, names)
    species = [names[name] for name in setup.start]
    rates = "".join(f"    ({notation.write(rate)}); ...\n" for rate in setup.model.equations.rates)
    choose = "choose = @(c, a, b) subsref({b, a}, substruct('{}', {1 + (c ~= 0)}));\n" * ("choose(" in rates)
    limit = f", 'MaxStep', {setup.max_step:.3g}" if setup.max_step < math.inf else ""
    parts = ", ".join(f"state({index})" for index in range(1, len(species) + 1))
    values = _lines("{} = {};", setup.params, names)
    return f"""{setup.heading("%")}{values}start = [{"; ".join(map(exact, setup.start.values()))}];

{choose}rates = @(t, {", ".join(species)}) [ ...
{rates}];

options = odeset('RelTol', {1e-7 if setup.stiff else _RTOL}, 'AbsTol', [{setup.atol().replace(",", ";")}]{limit});
times = linspace(0, {exact(setup.t_end)}, {POINTS});
[times, solution] = {"ode23s" if setup.stiff else "ode45"}(@(t, state) rates(t, {parts}), times, start, options);
fprintf('t,{",".join(species)}\\n');
fprintf('{",".join(["%.17g"] * (1 + len(species)))}\\n', [times, solution]');
"""


def r_script(setup: Setup) -> str:
    names = setup.names(_R.split())
    functions = {"heav": "({} >= 0)", "mod": "(({}) %% ({}))", "if": "(if (({}) != 0) {} else {})"}
    notation = Notation("^", functions, names)
    unpacked = "".join(f"  {names[name]} <- state[[{index}]]\n" for index, name in enumerate(setup.start, start=1))
    helpers = _helpers(setup, notation, "  {name} <- {body}", "  {name} <- function({arguments}) {body}")
    rates = ",\n".join(f"    {notation.write(rate)}" for rate in setup.model.equations.written)
    start = ", ".join(f'"{names[name]}" = {exact(value)}' for name, value in setup.start.items())
    limit = f", hmax = {setup.max_step:.3g}" if setup.max_step < math.inf else ""
    return f"""{setup.heading("#")}library(deSolve)

{_lines("{} <- {}", setup.params, names)}start <- c({start})

rates <- function(t, state, parms) {{
{unpacked}{helpers}  list(as.numeric(c(
{rates}
  )))
}}

times <- seq(0, {exact(setup.t_end)}, length.out = {POINTS})
solution <- ode(start, times, rates, NULL, rtol = {_RTOL}, atol = c({setup.atol()}), maxsteps = 1e6{limit})
write.csv(solution, stdout(), row.names = FALSE, quote = FALSE)
"""


def ode_file(setup: Setup) -> str:
    names = setup.names([*_XPP.split(), *(f"arg{k}" for k in range(1, 21))], longest=9, fold_case=True)
    notation = Notation("^", {"log": "ln({})", "if": "(if({})then({})else({}))"}, names)
    rates = zip(setup.start, setup.model.equations.written, strict=True)
    body = _helpers(setup, notation, "{name}={body}", "{name}({arguments})={body}")
    body += "".join(f"{names[name]}'={notation.write(rate)}\n" for name, rate in rates)
    if max(map(len, body.splitlines())) > 1000:
        raise PopdashError("An equation is longer than the 1,000 characters XPPAUT reads. Name parts of it as helpers.")
    step = min(setup.step, setup.max_step, setup.t_end)
    method = "meth=stiff, tol=1e-8, atol=1e-10, dtmin=1e-14" if setup.stiff else "meth=rk4"
    values = _lines("par {}={}", setup.params, names) + _lines("init {}={}", setup.start, names)
    options = f"@ total={exact(setup.t_end)}, dt={exact(step)}, {method}\n"
    options += f"@ bounds=1e30, maxstor={min(setup.t_end / step, 1e7) + 10:.0f}"
    return f"{setup.heading('#')}{values}{body.replace(' ', '')}{options}\ndone\n"
