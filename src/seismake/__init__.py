"""From a folder of raw seismic records to results that can be published."""

from seismake._core.errors import InputError
from seismake._core.findings import Finding, findings_of

__version__ = "0.1.0"
__all__ = ["Finding", "InputError", "__version__", "findings_of"]
