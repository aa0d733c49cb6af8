"""A campaign's options in a TOML file."""

import glob
import tomllib
from pathlib import Path
from typing import Any

from gpu_sched.choices import METHODS
from gpu_sched.errors import InputError
from gpu_sched.formats.lists.mapping.files import looks_like_mapping
from gpu_sched.formats.source import Source
from gpu_sched.support.user_code import is_address, look_in


def is_description(path: str) -> bool:
    """Of a TOML file, which may also be a mapping file."""
    try:
        return not looks_like_mapping(Source(path, has_option=False).text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_description(path: str) -> dict[str, Any]:
    """The options of `bench`. Its paths are relative to itself, and so are users' modules."""
    try:
        given = tomllib.loads(Source(path, has_option=False).text)
        values = {key.replace("-", "_"): value for key, value in given.items()}
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
    folder, patterns = Path(path).parent, values.get("files", [])
    places = [
        str(folder / str(one)) for one in (patterns if isinstance(patterns, list) else [patterns])
    ]
    values["files"] = [file for place in places for file in sorted(glob.glob(place)) or [place]]
    if ":" in str(values.get("methods", values.get("method"))):
        look_in(folder)
    is_method = str(values.get("reference")) in METHODS or is_address(values.get("reference"))
    for key in values.keys() & ({"store"} if is_method else {"store", "reference"}):
        values[key] = str(folder / str(values[key]))
    return values
