"""The `popdash` command."""

import argparse
import io
import os
import shlex
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from popdash.analysis.accuracy.measurement import measure
from popdash.analysis.accuracy.verdict import verdict_of
from popdash.analysis.fitting.columns import guess_columns
from popdash.analysis.fitting.fit import fit
from popdash.analysis.fitting.losses import LOSSES, PLAIN_LOSS
from popdash.analysis.fitting.tables import curve_csv, estimates_csv
from popdash.errors import PopdashError
from popdash.models.model import checked_start, with_defaults
from popdash.observations.reader import read_observations
from popdash.observations.table import Ambiguous, Observations, Question
from popdash.page import fields
from popdash.page.library import Library
from popdash.page.naming import Named, problem_named
from popdash.page.settings import Settings, whole_number
from popdash.solvers.methods import METHODS
from popdash.solvers.problem import Problem
from popdash.solvers.simulate import pose, solve
from popdash.solvers.table import POINTS, csv_lines
from popdash.solvers.trajectory import Trajectory
from popdash.wording import listing, quoted

_PORT = 8050
_MOST_POINTS = 10_000_000  # already some hundreds of megabytes of CSV
_MOST_SUGGESTIONS = 8
_INTERRUPTED = 130  # the status that shells use after Ctrl+C


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL|SCENARIO|FILE|LINK")
    for flag, what in (("--set", "a parameter"), ("--start", "a start value")):
        parser.add_argument(flag, metavar="NAME=VALUE", action="append", default=[], help=f"{what}; may be repeated")


def _add_run_arguments(run: argparse.ArgumentParser) -> None:
    _add_model_arguments(run)
    run.add_argument("--t-end", type=float)
    run.add_argument("--method", choices=METHODS)
    run.add_argument("--step", type=float, help="for fixed-step methods")
    run.add_argument("--rtol", type=float, help="for the other methods")
    run.add_argument("--points", type=int, default=POINTS, help="evenly spaced times to write (default: %(default)s)")
    run.add_argument("--output", type=Path, metavar="FILE", help="instead of standard output")
    run.set_defaults(command=_run)


def _add_fit_arguments(fitting: argparse.ArgumentParser) -> None:
    _add_model_arguments(fitting)
    fitting.add_argument("table", type=Path, metavar="TABLE", help="delimited text, xlsx or xls")
    fitting.add_argument(
        "--column", metavar="NAME=COLUMN", action="append", default=[], help="of a species or helper (default: by name)"
    )
    fitting.add_argument(
        "--increments", metavar="NAME", action="append", default=[], help="its column counts since the row before"
    )
    fitting.add_argument("--bound", metavar="NAME=LOW:HIGH", action="append", default=[], help="an end may be empty")
    fitting.add_argument("--curve", type=Path, metavar="FILE", help="write the fitted curve and its band as CSV")
    fitting.add_argument("--loss", choices=LOSSES, default=PLAIN_LOSS)
    fitting.add_argument("--free", metavar="NAME,NAME", help="what to fit (default: all that bears on the counts)")
    fitting.add_argument("--fix-start", action="store_true", help="start at the first counts")
    reading = fitting.add_argument_group("for an ambiguous table")
    reading.add_argument("--time", metavar="COLUMN")
    reading.add_argument("--sheet")
    reading.add_argument("--decimal", choices=[".", ","], metavar=".|,")
    reading.add_argument("--date-order", choices=["day", "month", "year"])
    reading.add_argument("--where", metavar="COLUMN=VALUE", action="append", default=[])
    reading.add_argument("--unreadable", choices=["missing"])
    reading.add_argument("--sentinels", choices=["missing", "keep"], help="for codes such as -999")
    fitting.set_defaults(command=_fit)


def _version() -> str:
    try:
        return metadata.version("popdash")
    except metadata.PackageNotFoundError:
        return "(version unknown: this copy is not installed)"


def _parser() -> argparse.ArgumentParser:
    description = "Population dynamics. With no command, serves the dashboard."
    parser = argparse.ArgumentParser(prog="popdash", description=description, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"popdash {_version()}")
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: this machine only)")
    parser.add_argument("--port", type=int, help=f"port to listen on (default: $PORT or {_PORT})")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--models", type=Path, metavar="FOLDER", help="add the model files in this folder to the menu")
    parser.add_argument("--lessons", type=Path, metavar="FOLDER", help="add the lesson files in this folder")
    parser.set_defaults(command=_serve)
    commands = parser.add_subparsers(title="commands")
    commands.add_parser("models", help="list the models and their scenarios").set_defaults(command=_list_models)
    _add_run_arguments(commands.add_parser("run", help="solve a model and write CSV", allow_abbrev=False))
    _add_fit_arguments(commands.add_parser("fit", help="fit a model to a table of counts", allow_abbrev=False))
    return parser


def _settings(options: argparse.Namespace) -> Settings:
    settings = Settings.from_environment()
    return replace(settings, models=options.models or settings.models, lessons=options.lessons or settings.lessons)


def _serve(options: argparse.Namespace) -> int:
    from popdash.web.server.serving import serve  # the other commands do without the web layer

    port = whole_number(os.environ, "PORT", _PORT) if options.port is None else options.port
    serve(_settings(options), options.host, port, not options.no_browser)
    return 0


def _list_models(options: argparse.Namespace) -> int:
    for name, model in Library.load(_settings(options)).models.items():
        print(f"{name}  {model.title}")
        for preset in model.presets:
            scenario = f"{name}/{preset.name}"
            print(f"  {scenario:<44}{preset.title}")
    return 0


def _warn(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"popdash: {notice}", file=sys.stderr)


def _pairs(items: list[str]) -> dict[str, str]:
    pairs = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            raise PopdashError(f"{quoted(item)} is not NAME=VALUE. Write it like alpha=1.2 or x=Hare.")
        pairs[name.strip()] = value
    return pairs


def _assignments(items: list[str]) -> dict[str, float]:
    return {name: fields.number(name, value) for name, value in _pairs(items).items()}


def _named(options: argparse.Namespace) -> Named:
    """The model that was named, with --set and --start applied."""
    named = problem_named(options.model, Library.load(_settings(options)))
    problem = named.problem
    _warn(named.notices)
    params = with_defaults("parameter", problem.params, _assignments(options.set))
    start = checked_start(problem.model, problem.start | _assignments(options.start))
    return named._replace(problem=problem._replace(params=params, start=start))


def _with_solver_options(problem: Problem, options: argparse.Namespace) -> Problem:
    return pose(
        problem.model,
        problem.params,
        problem.start,
        t_end=problem.t_end if options.t_end is None else options.t_end,
        method=options.method or problem.method.name,
        step=problem.step if options.step is None else options.step,
        rtol=problem.rtol if options.rtol is None else options.rtol,
    )


def _write_csv(run: Trajectory, points: int, output: Path | None) -> None:
    try:
        if output:
            with output.open("w", encoding="utf-8") as file:
                file.writelines(csv_lines(run, points))
        else:
            sys.stdout.writelines(csv_lines(run, points))
    except BrokenPipeError:
        # A reader such as `head` has seen enough. Without this, Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        raise PopdashError(f"Cannot write {output}: {error.strerror}. Choose another --output.") from None


def _run(options: argparse.Namespace) -> int:
    if not 2 <= options.points <= _MOST_POINTS:
        raise PopdashError(f"--points is {options.points}. Choose from 2 to {_MOST_POINTS:,}.")
    named = _named(options)
    run = solve(_with_solver_options(named.problem, options))
    _write_csv(run, options.points, options.output)
    verdict = verdict_of(measure(run), named.log_axis)
    print(f"{verdict.level}: {verdict.message}", file=sys.stderr)
    return 1 if run.stop else 0


def _answering_options(question: Question) -> list[str]:
    """Each answer to a question about a table, as it would be typed. A key such as where:Site names a column."""
    keyword, _, column = question.key.partition(":")
    flag = "--" + keyword.replace("_", "-")
    values = [f"{column}={answer}" if column else answer for answer in question.answers]
    return [f"{flag} {shlex.quote(value)}" for value in values]


def _read_counts(options: argparse.Namespace) -> Observations:
    keywords = ("time", "sheet", "decimal", "date_order", "unreadable", "sentinels")
    answers = {keyword: getattr(options, keyword) for keyword in keywords}
    try:
        return read_observations(options.table, where=_pairs(options.where), **answers)
    except Ambiguous as error:
        suggestions = _answering_options(error.question)[:_MOST_SUGGESTIONS]
        raise PopdashError(f"{error.cause} Give {listing(suggestions, 'or')}.") from None


def _bounds(items: list[str]) -> dict[str, tuple[float | None, float | None]]:
    bounds = {}
    for item in items:
        name, _, ends = item.partition("=")
        if ends.count(":") != 1:
            raise PopdashError(f"{quoted(item)} is not NAME=LOW:HIGH. Write it like beta=0:1, or K=100: for one end.")
        low, high = (fields.number("A bound", end) if end.strip() else None for end in ends.split(":"))
        bounds[name.strip().removesuffix("(0)")] = low, high
    return bounds


def _write_curve(text: str, file: Path) -> None:
    try:
        file.write_text(text, encoding="utf-8")
    except OSError as error:
        raise PopdashError(f"Cannot write {file}: {error.strerror}. Choose another --curve.") from None


def _fit(options: argparse.Namespace) -> int:
    problem = _named(options).problem
    counts = _read_counts(options)
    columns = _pairs(options.column) or guess_columns(problem.model, counts.columns)
    # Species with counts start at them, unless --start says otherwise.
    counted = columns.keys() - options.increments
    start = {name: value for name, value in problem.start.items() if name not in counted}
    start |= _assignments(options.start)
    free = None
    if options.free is not None:
        free = [name.strip() for name in options.free.split(",")]
    fitted = fit(
        problem.model,
        counts,
        columns,
        loss=options.loss,
        fit_start=not options.fix_start,
        free=free,
        params=problem.params,
        start=start,
        bounds=_bounds(options.bound),
        increments=options.increments,
    )
    sys.stdout.write(estimates_csv(fitted))
    matches = [f"{name} is {column}." for name, column in columns.items()]
    _warn([*counts.notes, *matches, *fitted.notes, *fitted.warnings])
    if options.curve:
        _write_curve(curve_csv(fitted), options.curve)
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
        return _INTERRUPTED
