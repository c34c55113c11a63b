"""The network that a job picks with."""

import base64
import os
import tempfile

from seismake.seismicity._picking.network import Network
from seismake.seismicity._study.plan_files.picking import NetworkWeights, PlannedNetwork


def job_network(planned: PlannedNetwork, weights: NetworkWeights) -> Network:
    """The network from the plan alone, on one thread. It changes the process's settings, and so is only for a job."""
    import torch

    torch.set_num_threads(1)
    tensors, description = base64.b64decode(weights.tensors), base64.b64decode(weights.description)
    # SeisBench writes into its cache when it is imported, and a compute node may have no home folder.
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SEISBENCH_CACHE_ROOT"] = scratch
        return Network(planned.name, tensors, description, planned.min_probability)
