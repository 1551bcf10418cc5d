import ast
import io
import shutil
import subprocess
import sys

import numpy as np
import pytest

import popdash
from popdash.models.editing import edited, text_with_values
from popdash.models.formats import scripts
from popdash.models.formats.toml_format import read_toml
from popdash.models.formats.toml_writer import write_toml
from popdash.models.loading import model_from_bytes
from popdash.models.registry import built_in_models
from popdash.page.library import Library
from popdash.page.settings import Settings
from tests.support import DATA

AWKWARD = """end' = lambda*end*(1 - end/gamma) - for(end, β)*T + if(heav(t - 2), sqrt(t - 2), 0)/9
T' = -(c - in)*T - (-T)^2/2^2^0.5 + mod(-t, 3)/beta + N_very_long_name*n_very_long_name
for(np, c) = np*c/(1 + abs(np)) + min(np, 1)*max(log10(2), ln(start))
in = cos(pi*t)^2/(4/(2*rates))
lambda = 1.5, gamma = 3, β = 0.4, beta = 7, c = 2, start = 1.2, rates = 0.5
N_very_long_name = 0.1, n_very_long_name = -0.2, end(0) = 1, T(0) = 0.5"""
MODELS = [popdash.parse_model(AWKWARD), popdash.get_model("seasonal"), popdash.get_model("allee")]


def output_of(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=100, stdin=subprocess.DEVNULL)
    assert done.returncode == 0, done.stderr
    return done.stdout


def by_xppaut(text, folder):
    (folder / "model.ode").write_text(text)
    output_of(["xppaut", "model.ode", "-silent"], folder)
    return np.loadtxt(folder / "output.dat")


def setup_of(model):
    return scripts.Setup(model, model.params, model.start, 5.0, 0.001)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize(
    ("write", "name", "command"),
    [
        (scripts.python_script, "model.py", [sys.executable]),
        (scripts.octave_script, "model.m", ["octave-cli", "--no-init-file"]),
        (scripts.r_script, "model.R", ["Rscript"]),
    ],
    ids=["python", "octave", "r"],
)
def test_an_exported_script_repeats_the_run(tmp_path, model, write, name, command):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    (tmp_path / name).write_text(write(setup_of(model)))
    table = np.loadtxt(io.StringIO(output_of([*command, name], tmp_path)), delimiter=",", skiprows=1)
    assert len(table) == 1001
    np.testing.assert_allclose(table[:, 1:], popdash.simulate(model, t_end=5, rtol=1e-11).at(table[:, 0]), rtol=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_an_exported_ode_file_runs_the_same_in_xppaut_and_here(tmp_path, model):
    text = scripts.ode_file(setup_of(model))
    ours = popdash.simulate(model, t_end=5, method="rk4", step=0.001).y
    np.testing.assert_allclose(by_xppaut(text, tmp_path)[:, 1:], ours, rtol=1e-3)
    np.testing.assert_allclose(popdash.simulate(model_from_bytes(text.encode(), "a.ode"), method="rk4").y, ours)


def test_a_title_cannot_become_code():
    model = read_toml('title = "a\\nimport os\\\\"\nequations = "x\' = 1"')
    untitled = popdash.parse_model(model.text)
    code, plain_code = (ast.dump(ast.parse(scripts.python_script(setup_of(each)))) for each in (model, untitled))
    assert code == plain_code


def test_a_course_file_matches_xppaut(tmp_path):
    model = popdash.load_model(DATA / "course.ode")
    assert (model.species, model.start, model.t_end) == (("N", "P", "z"), {"N": 0.5, "P": 0.3, "z": 0}, 12)
    # XPPAUT itself takes no spaces around = in a list, and when silent it would run the named set.
    theirs = by_xppaut((DATA / "course.ode").read_text().replace("K = 2", "K=2").replace("set ", "# "), tmp_path)
    np.testing.assert_allclose(popdash.simulate(model, method="rk4").y, theirs[:, 1:4], atol=1e-6)


@pytest.mark.parametrize(
    ("line", "feature"),
    [
        ("y(t+1)=2*y", "maps"),
        ("@ meth=discrete", "maps"),
        ("y'=delay(x,1)", "delays"),
        ("y[1..3]'=1", "arrays"),
        ("wiener w", "noise"),
        ("y'=ran(1)", "noise"),
        ("global 1 x-1 {x=0}", "events"),
        ("y'=erf(x)", "the function erf"),
        ("y'=nothing", "not defined"),
        ("par a=1/3", "plain number"),
        ("X'=2", "defined twice"),
        ("y'=x+", "ends too soon"),
        ("f=f+1", "itself"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_feature_and_line(line, feature):
    with pytest.raises(popdash.PopdashError, match=f"Line 4: .*{feature}"):
        model_from_bytes(f"# title\n\nx'=1\n{line}\ndone".encode(), "a.ode")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman"])
def test_a_file_reads_the_same_however_it_was_saved(encoding):
    text = 'title = "Räuber und Füchse"\r\nequations = """\r\nx\' = µ*x\r\nµ = 2\r\n"""\r\n'
    model = model_from_bytes(text.encode(encoding), "a.TOML")
    assert (model.title, model.params) == ("Räuber und Füchse", {"μ": 2})


@pytest.mark.parametrize("model", built_in_models().values(), ids=repr)
def test_a_saved_model_opens_whole(model):
    again = read_toml(write_toml(model), model.id)
    assert {**vars(again), "populations": None} == {**vars(model), "populations": None, "equations": again.equations}
    assert again.text == model.text


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format = 2", "newer popdash"),
        ("title = ", "not valid TOML"),
        ("titel = 'a'", "Did you mean title"),
        ("equations = 5", "Make it text"),
        ('equations = "x\' = 1"\n[species]\nx = { range = [3, 1] }', "range of x"),
    ],
)
def test_a_bad_model_file_names_its_fault(text, words):
    with pytest.raises(popdash.PopdashError, match=words):
        read_toml(text)


def test_new_values_are_written_in_place():
    model = popdash.parse_model("x' = r*x - k  # growth\nr = 1/2, x(0) = 3  # a guess")
    text = text_with_values(model.equations, {"r": 0.7, "k": 2}, {"x": 3})
    assert text == "x' = r*x - k  # growth\nr = 0.7, x(0) = 3  # a guess\nk = 2\n"


def test_an_edit_keeps_labels_unless_the_variables_stop_being_populations():
    lotka = popdash.get_model("lotka-volterra")
    assert edited(lotka, lotka.text.replace("alpha*x", "alpha*x*(1 - x/500)")).label("x") == "Prey"
    oscillator = edited(lotka, "x' = y; y' = -x")
    assert (oscillator.label("x"), oscillator.populations, oscillator.conserved) == ("x", (False, False), None)


def test_a_teachers_folder_joins_the_menu_without_replacing_anything(tmp_path, caplog):
    shutil.copy(DATA / "course.ode", tmp_path / "sir.ode")
    (tmp_path / "broken.toml").write_text("=")
    models = Library.load(Settings(models=tmp_path)).models
    assert models["sir"].species == ("S", "I", "R") and models["local-sir"].species == ("N", "P", "z")
    assert set(models) == {*built_in_models(), "local-sir"}
    assert "broken.toml" in caplog.text
