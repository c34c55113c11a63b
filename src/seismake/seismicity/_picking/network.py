"""A SeisBench model, run over a sensor's records. PyTorch and SeisBench are imported only when one is loaded."""

import math
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from seismake._core.errors import InputError, suggestion
from seismake.seismicity._picking.weights import WeightFiles, cache_of, find_weights, require_extra
from seismake.signal._onsets.motion import Motion
from seismake.signal._onsets.proposed import Proposal
from seismake.signal._records.record import Record, component
from seismake.signal._records.resample import put_on_grid, resample
from seismake.signal._spectral.filters import band_pass

#: Records go through the network in blocks on a grid counted from 1970, so that more data move no earlier window.
_BLOCK_S = 3600.0
#: Windows in one pass. Larger batches are no faster on a CPU, and take more memory.
_BATCH_SIZE = 32
#: For a model that names no rate of its own: that of most training sets.
_USUAL_RATE_HZ = 100.0
#: And SeisBench's usual threshold, for one that names none.
_USUAL_PROBABILITY = 0.3
#: Two peaks of one phase that are closer than this are one arrival.
_MIN_APART_S = 0.5
#: The windows on which Zhu and Beroza trained PhaseNet. SeisBench's are one sample longer, which sets the deep layers
#: three samples off against the shallow ones and makes those weights pick late.
_ORIGINAL_SAMPLES = 3000
#: The row of each component. A picker does not depend on how the horizontals are turned.
_ROWS = {"Z": 0, "N": 1, "1": 1, "E": 2, "2": 2}
#: SeisBench's models that give the probability of P and of S at one sensor, for hints. Any other such model will do.
_PICKERS = ("BasicPhaseAE", "EQTransformer", "GPD", "OBSTransformer", "PhaseNet", "PhaseNetLight", "Skynet")
#: The characters of a library's message that an error of ours quotes.
_MAX_QUOTED = 160


class Network:
    """A picker with its weights. `min_probability` replaces the thresholds that came with them."""

    def __init__(self, name: str, tensors: bytes, description: bytes, min_probability: float | None = None) -> None:
        self.model = model = _load(model_class(name), tensors, description)
        self.name: str = type(model).__name__
        if (self.name, model.labels, model.component_order) == ("PhaseNet", "NPS", "ENZ"):
            model.in_samples, model.pred_sample = _ORIGINAL_SAMPLES, (0, _ORIGINAL_SAMPLES)
        self._rate_hz = float(model.sampling_rate or _USUAL_RATE_HZ)
        usual = getattr(model, "_annotate_args", {}).get("*_threshold", (None, _USUAL_PROBABILITY))[1]
        self.thresholds = {
            phase: float(min_probability or model.default_args.get(f"{phase}_threshold", usual)) for phase in "PS"
        }

    @classmethod
    def named(cls, name: str, weights: str, min_probability: float | None = None) -> "Network":
        """The network with weights by a path, or by a name, which SeisBench downloads the first time."""
        require_extra()
        files = find_weights(name, weights, Path.cwd()) or download(name, weights)
        return cls(name, files.tensors.read_bytes(), files.description.read_bytes(), min_probability)

    def proposals(self, motion: Motion, low_hz: float, high_hz: float) -> Iterator[Proposal]:
        """The peaks of P and S that reach the thresholds, in the records between two frequencies."""
        from scipy.signal import find_peaks

        directions = [motion.vertical, motion.horizontal] if motion.has_both else [motion.vertical]
        parts = [part for direction in directions for own in direction.channels for part in own]
        window_s = self.model.in_samples / self._rate_hz
        for block in range(math.floor(motion.start_s / _BLOCK_S), math.ceil(motion.end_s / _BLOCK_S)):
            start_s, end_s = max(block * _BLOCK_S, motion.start_s), min((block + 1) * _BLOCK_S, motion.end_s)
            span_s = max(start_s - window_s, motion.start_s), min(end_s + window_s, motion.end_s)
            rows = self._rows(parts, *span_s, low_hz, high_hz)
            for phase, curve in self.probabilities(rows):
                threshold, apart = self.thresholds[phase], max(_MIN_APART_S * curve.rate_hz, 1)
                for peak in find_peaks(curve.samples, threshold, distance=apart, prominence=threshold / 2)[0]:
                    if start_s <= (time_s := span_s[0] + curve.start_s + peak / curve.rate_hz) < end_s:
                        yield Proposal(float(time_s), phase, float(curve.samples[peak]))

    def probabilities(self, rows: np.ndarray) -> Iterator[tuple[str, Record]]:
        """Each phase and its probability, timed from the start of rows Z, N and E at the model's rate."""
        import obspy

        # A cut that is shorter than a window ends in silence, which is no onset.
        rows = np.pad(rows, ((0, 0), (0, max(self.model.in_samples + 1 - rows.shape[1], 0))))
        headers = ({"channel": f"HH{letter}", "sampling_rate": self._rate_hz} for letter in "ZNE")
        stream = obspy.Stream([obspy.Trace(row, header) for row, header in zip(rows, headers, strict=True)])
        for trace in self.model.annotate(stream, copy=False, batch_size=_BATCH_SIZE):
            if (phase := trace.stats.channel.rpartition("_")[2]) in self.thresholds:
                stats = trace.stats
                yield phase, Record(trace.id, stats.starttime.timestamp, stats.sampling_rate, np.nan_to_num(trace.data))

    def _rows(self, parts: list[Record], start_s: float, end_s: float, low_hz: float, high_hz: float) -> np.ndarray:
        """Z, N and E, filtered and at the model's rate. Where a component has no samples, another stands in.

        With silent horizontals, PhaseNet misses more P and S waves of a vertical than with copies of it.
        """
        rows = np.full((3, max(round((end_s - start_s) * self._rate_hz), 1)), np.nan)
        for cut in (part.cut(start_s, end_s) for part in parts if part.start_s < end_s and part.end_s > start_s):
            filtered = Record(cut.id, cut.start_s, cut.rate_hz, band_pass(cut.samples, cut.rate_hz, low_hz, high_hz))
            put_on_grid(rows[_ROWS[component(cut.id)]], resample(filtered, self._rate_hz, start_s), start_s)
        for row, other in ((1, 2), (2, 1), (0, 1), (1, 0), (2, 0)):
            np.copyto(rows[row], rows[other], where=np.isnan(rows[row]))
        np.nan_to_num(rows, copy=False)
        # Networks add 1e-10 to the level that they divide by, which would swamp records in metres.
        return rows / (rows.std() or 1)


def model_class(name: str) -> Any:
    """SeisBench's class of this name, in any letter case."""
    try:
        from seisbench import models
    except Exception as error:  # A PyTorch that does not suit the machine fails in many ways.
        raise InputError(f"SeisBench cannot be imported: {_first_line(error)}", hint="Install it again") from error
    classes = {key.lower(): kind for key, kind in vars(models).items() if isinstance(kind, type)}
    if not issubclass(kind := classes.get(name.lower(), object), models.WaveformModel):
        raise InputError(f"SeisBench has no network '{name}'", place="network", hint=suggestion(name, _PICKERS))
    return kind


def download(name: str, weights: str) -> WeightFiles:
    """Have SeisBench put named weights into its cache."""
    kind = model_class(name)
    hint = (
        "Check the name; then run `seismake check` once on a machine that has the internet, or copy the two "
        f"files into {cache_of(name)}, or give their path"
    )
    try:
        kind.from_pretrained(weights)
    except Exception as error:  # Those of the connection, of the server, and of a full disk.
        why = "SeisBench's server cannot be reached" if "Connect" in type(error).__name__ else _first_line(error)
        cause = f"{kind.__name__}'s weights '{weights}' are not cached and cannot be downloaded: {why}"
        raise InputError(cause, hint=hint) from error
    if not (files := find_weights(name, weights, cache_of(name))):
        raise InputError(f"SeisBench did not leave the weights '{weights}' in its cache", hint=hint)
    return files


def _load(kind: Any, tensors: bytes, description: bytes) -> Any:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        Path(folder, "weights.pt").write_bytes(tensors)
        Path(folder, "weights.json").write_bytes(description)
        try:
            # Tensors only: a pickle of anything else could run code.
            return kind.load(Path(folder, "weights"), map_location="cpu", weights_only=True).eval()
        except Exception as error:  # Those of JSON, of pickle, of a constructor, and of layers that differ.
            cause = f"the weights do not load into {kind.__name__}: {_first_line(error)}"
            hint = "Check that they were saved from this network by SeisBench, and that both files are whole"
            raise InputError(cause, hint=hint) from error


def _first_line(error: Exception) -> str:
    """Enough of a library's message to know it by."""
    sentence = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(":")
    return textwrap.shorten(sentence or type(error).__name__, _MAX_QUOTED)
