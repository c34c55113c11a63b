"""What a job keeps beside its outputs to spare its next run: results under the hash of all that they depend on."""

import hashlib

import xarray as xr

from seismake._core.encoding import encode
from seismake._core.plan_file import RuleFile
from seismake._core.settings import Settings
from seismake.formats._products.netcdf import read_product, write_product
from seismake.pipeline._job.job import Job


class Memo:
    """The extra file `name`. It is of use while the job's code and packages, the `settings` and `more` stay."""

    def __init__(self, job: Job, name: str, settings: Settings, more: bytes = b"") -> None:
        planned = job.part("plan", RuleFile)
        self._job, self._name = job, name
        made_with = encode([planned.code, planned.packages, settings.model_dump()])
        self._key = hashlib.sha256(made_with + more).hexdigest()[:20]

    def recall(self) -> xr.Dataset | None:
        """What the last run kept, without that run's findings."""
        path = self._job.previous(self._name)
        kept = read_product(path) if path else None
        return kept if kept is not None and kept.attrs.get("key") == self._key else None

    def keep(self, results: xr.Dataset) -> None:
        write_product(results, self._job.extra(self._name), {"rule": self._job.script.stem, "key": self._key})
