"""The `popdash` command."""

import argparse
import io
import os
import shlex
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from popdash.analysis.accuracy.verdict import check
from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.fit import fit
from popdash.analysis.fitting.objective import LOSSES
from popdash.errors import PopdashError
from popdash.models.loading import load_model
from popdash.models.model import Model, checked_start, with_defaults
from popdash.observations.reader import read_observations
from popdash.observations.table import Ambiguous
from popdash.page import fields
from popdash.page.library import Library
from popdash.page.link import open_values, read_link
from popdash.page.settings import Settings, whole_number
from popdash.solvers.methods import METHODS
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose, solve
from popdash.solvers.table import POINTS, csv_lines
from popdash.web.server.serving import serve
from popdash.wording import listing, quoted, unknown

_MOST_POINTS = 10_000_000


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL|SCENARIO|FILE|LINK")
    for flag, what in (("--set", "a parameter"), ("--start", "a start value")):
        parser.add_argument(flag, metavar="NAME=VALUE", action="append", default=[], help=f"{what}; may be repeated")


def _parser() -> argparse.ArgumentParser:
    description = "Population dynamics. With no command, serves the dashboard."
    parser = argparse.ArgumentParser(prog="popdash", description=description, allow_abbrev=False)
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    parser.add_argument("--port", type=int, help="port to listen on (default: $PORT or 8050)")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="add the model files in this folder to the menu")
    parser.add_argument("--lessons", type=Path, metavar="FOLDER", help="add the lesson files in this folder")
    parser.set_defaults(command=_serve)
    commands = parser.add_subparsers(title="commands")
    commands.add_parser("models", help="list the models and their scenarios").set_defaults(command=_list_models)

    run = commands.add_parser("run", help="solve a model and write CSV", allow_abbrev=False)
    _add_model_arguments(run)
    run.add_argument("--t-end", type=float)
    run.add_argument("--method", choices=METHODS)
    run.add_argument("--step", type=float, help="for fixed-step methods")
    run.add_argument("--rtol", type=float, help="for the other methods")
    run.add_argument("--points", type=int, default=POINTS, help="evenly spaced times to write (default: %(default)s)")
    run.add_argument("--output", type=Path, metavar="FILE", help="instead of standard output")
    run.set_defaults(command=_run)

    fitting = commands.add_parser("fit", help="fit a model to a table of counts", allow_abbrev=False)
    _add_model_arguments(fitting)
    fitting.add_argument("table", type=Path, metavar="TABLE", help="delimited text, xlsx or xls")
    fitting.add_argument(
        "--column", metavar="SPECIES=NAME", action="append", default=[], help="default: from the names"
    )
    fitting.add_argument("--loss", choices=LOSSES, default="squares")
    fitting.add_argument("--free", metavar="NAME,NAME", help="what to fit (default: all that bears on the counts)")
    fitting.add_argument("--fix-start", action="store_true", help="start at the first counts")
    reading = fitting.add_argument_group("for an ambiguous table")
    reading.add_argument("--time", metavar="COLUMN")
    reading.add_argument("--sheet")
    reading.add_argument("--decimal", choices=[".", ","], metavar=".|,")
    reading.add_argument("--date-order", choices=["day", "month"])
    reading.add_argument("--where", metavar="COLUMN=VALUE", action="append", default=[])
    reading.add_argument("--unreadable", choices=["missing"])
    fitting.set_defaults(command=_fit)
    return parser


def _settings(options: argparse.Namespace) -> Settings:
    settings = Settings.from_environment()
    return replace(settings, models=options.models or settings.models, lessons=options.lessons or settings.lessons)


def _serve(options: argparse.Namespace) -> int:
    port = whole_number(os.environ, "PORT", 8050) if options.port is None else options.port
    serve(_settings(options), options.host, port, not options.no_browser)
    return 0


def _list_models(options: argparse.Namespace) -> int:
    for name, model in Library.load(_settings(options)).models.items():
        print(f"{name}  {model.title}")
        for preset in model.presets:
            print(f"  {f'{name}/{preset.name}':<44}{preset.title}")
    return 0


def _warn(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"popdash: {notice}", file=sys.stderr)


def _pairs(items: list[str]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise PopdashError(f"{quoted(item)} is not NAME=VALUE. Write it like alpha=1.2 or x=Hare.")
    return {item.partition("=")[0].strip(): item.partition("=")[2] for item in items}


def _assignments(items: list[str]) -> dict[str, float]:
    return {name: fields.number(name, value) for name, value in _pairs(items).items()}


def _named_problem(target: str, library: Library) -> Problem:
    name, _, scenario = target.partition("/")
    if name in library.models and not os.path.isfile(target):
        presets = [preset.name for preset in library.models[name].presets]
        values = {"model": name} | ({"scenario": fields.chosen("scenario", scenario, presets)} if scenario else {})
        return open_values(values, library)[0].problem()
    if "=" in target and not os.path.exists(target):
        state, notices = read_link(target, library)
        if notices:
            raise PopdashError(f"The link is damaged. {' '.join(notices)}")
        return state.problem()
    if not os.path.exists(target) and "." not in target:
        raise PopdashError(unknown("model or file", name, library.models))
    model: Model = load_model(target)
    _warn(model.notices)
    return pose(model)


def _problem(options: argparse.Namespace) -> Problem:
    problem = _named_problem(options.model, Library.load(_settings(options)))
    params = with_defaults("parameter", problem.params, _assignments(options.set))
    return problem._replace(
        params=params, start=checked_start(problem.model, problem.start | _assignments(options.start))
    )


def _run(options: argparse.Namespace) -> int:
    if not 2 <= options.points <= _MOST_POINTS:
        raise PopdashError(f"--points is {options.points}. Choose from 2 to {_MOST_POINTS:,}.")
    base, given = _problem(options), vars(options)
    chosen = {
        key: getattr(base, key) if given[key] is None else given[key] for key in ("t_end", "method", "step", "rtol")
    }
    if given["method"] is None:
        chosen["method"] = base.method.name
    run = solve(pose(base.model, base.params, base.start, **chosen))
    try:
        if options.output:
            with options.output.open("w", encoding="utf-8") as file:
                file.writelines(csv_lines(run, options.points))
        else:
            sys.stdout.writelines(csv_lines(run, options.points))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader has seen enough
    except OSError as error:
        raise PopdashError(f"Cannot write {options.output}: {error.strerror}. Choose another --output.") from None
    verdict = check(run)
    print(f"{verdict.level}: {verdict.message}", file=sys.stderr)
    return 1 if run.stop else 0


def _fit(options: argparse.Namespace) -> int:
    problem = _problem(options)
    answers = {key: getattr(options, key) for key in ("time", "sheet", "decimal", "date_order", "unreadable")}
    try:
        counts = read_observations(options.table, where=_pairs(options.where), **answers)
    except Ambiguous as error:
        flag, _, column = error.question.key.replace("date_order", "date-order").partition(":")
        forms = [
            f"--{flag} {shlex.quote(f'{column}={answer}' if column else answer)}" for answer in error.question.answers
        ]
        raise PopdashError(f"{error.cause} Give {listing(forms[:8], 'or')}.") from None
    columns = _pairs(options.column) or guess_columns(problem.model, counts.columns)
    # Species with counts start at them, unless --start says otherwise.
    start = {name: value for name, value in problem.start.items() if name not in columns} | _assignments(options.start)
    free = None if options.free is None else [name.strip() for name in options.free.split(",")]
    settings = {"loss": options.loss, "fit_start": not options.fix_start, "free": free, "params": problem.params}
    fitted = fit(problem.model, counts, columns, start=start, **settings)
    print("name,estimate,low,high")
    for name, value in (fitted.params | fitted.start).items():
        print(name + "(0)" * (name in fitted.start), value, *fitted.intervals.get(name, ("", "")), sep=",")
    print(f"cost,{fitted.cost},,\naic,{fitted.aic},,")
    _warn(
        [*counts.notes, *(f"{name} is {column}." for name, column in columns.items()), *fitted.notes, *fitted.warnings]
    )
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # names may be Greek, whatever the locale
    try:
        return int(options.command(options))
    except PopdashError as error:
        _warn([str(error)])
        return 1
    except KeyboardInterrupt:
        return 130
