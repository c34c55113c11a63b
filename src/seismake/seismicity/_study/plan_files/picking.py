"""What the planner tells the job that picks a day of records."""

from typing import NamedTuple

from seismake._core.plan_file import PlanFile, RuleSettings
from seismake.seismicity._picking.settings import OnsetSettings
from seismake.signal._records.response import Response


class ResponseEpoch(NamedTuple):
    """A channel's response, if it is known, from a time until the next epoch."""

    start_s: float
    response: Response | None


class RecordFacts(PlanFile):
    """The facts of the manifest `days/<day>/records`."""

    #: The days that the job covers; its records reach a little beyond them.
    days: list[str]
    #: By channel, in order of time.
    responses: dict[str, list[ResponseEpoch]]
    #: For the channels that lie well apart from their station's shallowest, the number of their site.
    sites: dict[str, int]


class PlannedNetwork(PlanFile):
    """All that a neural picker's results depend on."""

    name: str
    #: Of both files, the tensors first.
    weights_sha256: str
    min_probability: float | None
    #: The versions of SeisBench and PyTorch.
    packages: dict[str, str]


class NetworkWeights(PlanFile):
    """The part `weights`: SeisBench's two files, in Base64."""

    tensors: str
    description: str


class PickRecords(RuleSettings):
    pick: OnsetSettings
    network: PlannedNetwork | None = None
