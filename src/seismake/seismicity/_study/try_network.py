"""A program for the planner: `download NETWORK NAME`, or `load NETWORK TENSORS DESCRIPTION`. It answers in JSON."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from seismake._core.errors import InputError
from seismake.seismicity._picking.network import Network, download


def tried(name: str, tensors: Path, description: Path) -> dict[str, Any]:
    """The name and thresholds of a network that gives P and S for a window of noise."""
    network = Network(name, tensors.read_bytes(), description.read_bytes())
    cause, hint = f"{network.name} does not give the probabilities of P and S at one sensor", "Name one like PhaseNet"
    try:
        phases = {phase for phase, _ in network.probabilities(np.random.default_rng(0).normal(size=(3, 1000)))}
    except Exception as error:  # A model for another task may want any other input.
        raise InputError(f"{cause} ({type(error).__name__})", place="network", hint=hint) from error
    if phases != {"P", "S"}:
        raise InputError(cause, place="network", hint=hint)
    return {"name": network.name, "thresholds": network.thresholds}


def answer(task: str, name: str, *words: str) -> dict[str, Any]:
    try:
        return {"result": tried(name, *map(Path, words)) if task == "load" else [*map(str, download(name, *words))]}
    except InputError as error:
        return {"error": {"cause": error.cause, "place": error.place, "hint": error.hint}}


if __name__ == "__main__":
    print("\n" + json.dumps(answer(*sys.argv[1:])))
