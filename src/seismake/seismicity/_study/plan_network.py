"""The plan for a neural picker. Its weights go into the plan, so a job needs neither the internet nor a home folder."""

import base64
import hashlib
import importlib.metadata
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from seismake._core.atomic import read_if_present, write_atomically
from seismake._core.cache import cache_folder
from seismake._core.code_hash import code_hash
from seismake._core.errors import InputError
from seismake._core.findings import warn
from seismake.seismicity._picking.settings import PickSettings
from seismake.seismicity._picking.weights import NEURAL_PACKAGES, WeightFiles, cache_of, find_weights, require_extra
from seismake.seismicity._study.inputs import Seismicity
from seismake.seismicity._study.plan_files.picking import NetworkWeights, PlannedNetwork

#: Loads or downloads weights. It has a process of its own, which keeps PyTorch out of the one that starts the jobs.
_TRIAL = Path(__file__).with_name("try_network.py")
#: Time enough for a download over a slow line.
_MAX_TRIAL_S = 600


def plan_network(study: Seismicity) -> tuple[PlannedNetwork | None, PickSettings]:
    """Plan the part `weights`, if the study names a network; refuse one that would not run.

    Also gives the settings for later steps, which know the weights by their hash and not by a path.
    """
    settings = study.settings.pick
    if not settings.network:
        return None, settings
    if "threshold" in settings.model_fields_set:
        message = "pick.threshold is the classical trigger's, and has no effect on a network: use pick.min_probability."
        warn("setting_unused", message, ["pick.threshold"])
    try:
        require_extra()
    except InputError as error:
        raise study.error(error.cause, "pick", "network", hint=error.hint) from error
    packages = {name: importlib.metadata.version(name) for name in NEURAL_PACKAGES}
    try:
        files = _files(settings.network, settings.weights, study.campaign.path.absolute().parent)
        tensors, description = files.tensors.read_bytes(), files.description.read_bytes()
        sha256 = hashlib.sha256(tensors + description).hexdigest()
        facts = _tried_once(settings.network, files, [sha256, packages])
    except OSError as error:
        raise study.error(f"the weights cannot be read: {error}", "pick", "weights", hint="Check the path") from error
    except InputError as error:
        raise study.error(error.cause, "pick", error.place or "weights", hint=error.hint) from error
    study.inputs.files |= {os.path.normpath(path): "pick.weights" for path in files}
    study.packages |= packages
    study.part("weights", NetworkWeights(tensors=_text(tensors), description=_text(description)))
    thresholds = {phase: settings.min_probability or own for phase, own in facts["thresholds"].items()}
    study.found(
        f"{facts['name']} will pick, with {files.tensors.name} (SHA-256 {sha256[:12]}) and "
        f"SeisBench {packages['seisbench']}: P from a probability of {thresholds['P']:g}, S from {thresholds['S']:g}"
    )
    planned = PlannedNetwork(
        name=facts["name"], weights_sha256=sha256, min_probability=settings.min_probability, packages=packages
    )
    named = f"'{settings.weights}', " if files.tensors.parent == cache_of(settings.network) else ""
    return planned, settings.model_copy(update={"network": planned.name, "weights": f"{named}SHA-256 {sha256[:12]}"})


def without_network(settings: PickSettings) -> PickSettings:
    """The settings of a study whose picks are given, so that no network runs."""
    return PickSettings(**settings.model_dump(exclude={"network", "weights", "min_probability"}, exclude_unset=True))


def _text(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _files(network: str, weights: str, folder: Path) -> WeightFiles:
    return find_weights(network, weights, folder) or WeightFiles(*map(Path, _trial(["download", network, weights])))


def _tried_once(network: str, files: WeightFiles, key: list[Any]) -> dict[str, Any]:
    """What a trial of the weights showed. It is kept, since it takes seconds and every command plans."""
    digest = hashlib.sha256(json.dumps([network, code_hash(_TRIAL), *key]).encode()).hexdigest()
    saved = cache_folder() / "networks" / digest
    if not (content := read_if_present(saved)):
        # SeisBench writes into its cache when it is imported, and that may be read-only.
        with tempfile.TemporaryDirectory() as scratch:
            content = json.dumps(_trial(["load", network, *map(str, files)], SEISBENCH_CACHE_ROOT=scratch)).encode()
        write_atomically(saved, content)
    return json.loads(content)


def _trial(arguments: list[str], **variables: str) -> Any:
    command = [sys.executable, "-P", str(_TRIAL), *arguments]
    try:
        done = subprocess.run(command, capture_output=True, env=os.environ | variables, timeout=_MAX_TRIAL_S)
    except subprocess.TimeoutExpired as error:
        raise InputError(f"SeisBench gave no weights within {_MAX_TRIAL_S} s", hint="Give their path") from error
    if done.returncode:
        last = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:]) or f"status {done.returncode}"
        raise InputError(f"PyTorch or SeisBench does not run here: {last}", place="network", hint="Install them again")
    answer = json.loads(done.stdout.splitlines()[-1])
    if "error" in answer:
        raise InputError(**answer["error"])
    return answer["result"]
