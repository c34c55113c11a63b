"""The templates, with every value escaped."""

import functools
from pathlib import Path
from typing import Any

import jinja2

from seismake._core.cache import cache_folder

#: The folder of the templates. By this name it counts in the code hash.
ASSETS = "templates"


def render(template: str, **values: Any) -> str:
    """A page from a file in `templates`."""
    return _environment().get_template(template).render(**values)


@functools.cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name(ASSETS))
    # Compiling the index's templates would be a tenth of a run with nothing to do.
    (folder := cache_folder() / "templates").mkdir(exist_ok=True)
    environment = jinja2.Environment(
        loader=loader,
        bytecode_cache=jinja2.FileSystemBytecodeCache(str(folder)),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    # The keys of a campaign's lines come in the order in which they are given.
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
