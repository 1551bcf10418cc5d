"""Opens a model file of any kind, and a folder of them."""

import logging
import os
from dataclasses import replace
from pathlib import Path, PurePath

from popdash.errors import PopdashError
from popdash.files import check_size, decode, read_bytes
from popdash.models.formats.toml_format import read_toml
from popdash.models.formats.xpp_format import read_ode
from popdash.models.model import Model, parse_model
from popdash.models.registry import id_from

MAX_FILE = 100_000  # bytes: room for the longest equation text, with its labels and scenarios
_SUFFIXES = (".toml", ".ode", ".txt")

log = logging.getLogger(__name__)


def model_from_bytes(content: bytes, file_name: str) -> Model:
    """The file's name gives the model its id, and its ending tells the format."""
    check_size(len(content), MAX_FILE)
    text = decode(content)
    path = PurePath(file_name)
    model_id = id_from(path)
    match path.suffix.lower():
        case ".toml":
            return read_toml(text, model_id)
        case ".ode":
            return read_ode(text, model_id)
    return replace(parse_model(text), id=model_id, title=model_id)


def load_model(path: str | os.PathLike[str]) -> Model:
    """A model from a .toml file, an XPPAUT .ode file, or any other file of equation text."""
    return model_from_bytes(read_bytes(path, MAX_FILE), os.fspath(path))


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """The files with one of these endings, in order of name. Hidden ones are left out."""
    if not folder.is_dir():
        raise PopdashError(f"There is no folder {folder}. Check the path.")
    visible = [path for path in folder.iterdir() if not path.name.startswith(".")]
    return sorted(path for path in visible if path.suffix.lower() in suffixes)


def models_in(folder: Path) -> list[Model]:
    """A file that cannot be read is reported and left out, so that it cannot keep a class from starting."""
    models = []
    for path in files_in(folder, _SUFFIXES):
        try:
            models.append(load_model(path))
        except PopdashError as error:
            log.warning("Left out %s. %s", path, error)
    return models
