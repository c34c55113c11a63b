"""From a folder of raw seismic records to results that can be published."""

from seismake._core.errors import InputError

__version__ = "0.1.0"
__all__ = ["InputError", "__version__"]
