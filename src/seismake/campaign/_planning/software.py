"""The versions of the packages that results depend on."""

import functools
import importlib.metadata
import platform
from collections.abc import Iterable

from seismake import __version__

#: A new version of one of these may change a product's bytes.
_COMPUTING = ("matplotlib", "netCDF4", "numba", "numpy", "obspy", "pandas", "pyproj", "scipy", "xarray")


def versions(imported: Iterable[str]) -> dict[str, str]:
    """Of those of the imported packages that compute or store results. seismake's own code has a hash instead."""
    names = {*imported, "netCDF4"}
    return {name: _version(name) for name in _COMPUTING if name in names}


def all_versions() -> dict[str, str]:
    """For the record of a whole study."""
    others = {"snakemake": _version("snakemake"), "python": platform.python_version()}
    return {"seismake": __version__} | versions(_COMPUTING) | others


@functools.cache
def _version(name: str) -> str:
    return importlib.metadata.version(name)
