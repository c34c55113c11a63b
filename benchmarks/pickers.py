"""The classical picker and PhaseNet against the analysts of `ncedc`, beside SeisBench's own picks with those weights.

Also how often the analyst lies within two stated uncertainties, and the picks in six hours without an earthquake.
"""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import obspy
import pandas as pd
from _measure import field_case, phasenet_weights

from seismake.seismicity import PickSettings, pick
from seismake.seismicity._study.simulation.shaking import noise_with_transients
from seismake.signal._records.record import Record

QUIET_S = 6 * 3600


def seisbench_alone(records: list[Record]) -> pd.DataFrame:
    from seisbench.models import PhaseNet

    stream = obspy.Stream()
    for record in records:
        header = dict(zip(("network", "station", "location", "channel"), record.id.split("."), strict=True))
        stream += obspy.Trace(record.samples, header | {"starttime": record.start_s, "sampling_rate": record.rate_hz})
    picks = PhaseNet.load(phasenet_weights()).classify(stream.detrend("demean").filter("highpass", freq=1)).picks
    rows = [(each.trace_id.split(".")[1], each.phase, each.peak_time.timestamp, np.nan) for each in picks]
    return pd.DataFrame(rows, columns=["station", "phase", "time_s", "uncertainty_s"])


def figures(picks: pd.DataFrame, reference: pd.DataFrame) -> str:
    ours = picks.assign(picked_s=picks["time_s"]).sort_values("time_s")
    both = pd.merge_asof(reference, ours, on="time_s", by=["station", "phase"], direction="nearest")
    words = []
    for phase, own in both.groupby("phase"):
        error_s = (own["picked_s"] - own["time_s"]).abs().round(4)
        covered = (error_s < 2 * own["uncertainty_s"])[error_s <= 0.5].mean()
        words.append(f"{phase} {(error_s <= 0.1).mean():.0%} in 0.1 s, {(error_s <= 0.5).mean():.0%} in 0.5 s")
        words[-1] += f", {covered:.0%} in 2 σ" * bool(covered)
    return "; ".join(words)


def main() -> None:
    if not (weights := phasenet_weights()):
        sys.exit("This benchmark needs the extra `neural`, and PhaseNet's weights beside the field campaigns.")
    warnings.simplefilter("ignore")
    case, random = field_case("ncedc"), np.random.default_rng(0)
    records = [
        Record(trace.id, trace.stats.starttime.timestamp, trace.stats.sampling_rate, trace.data)
        for trace in obspy.read(case / "records" / "*")
    ]
    days = (noise_with_transients(random, f"XX.A..HH{letter}", 0.0, 100.0) for letter in "ZNE")
    quiet = [part.cut(0, QUIET_S) for day in days for part in day if part.start_s < QUIET_S]
    reference = pd.read_csv(case / "reference" / "picks.csv")
    reference["time_s"] = [obspy.UTCDateTime(text).timestamp for text in reference["time"]]
    pickers: dict[str, Callable[[list[Record]], pd.DataFrame]] = {
        "classical": pick,
        "PhaseNet": lambda records: pick(records, PickSettings(network="PhaseNet", weights=str(weights))),
        "SeisBench": seisbench_alone,
    }
    for name, picker in pickers.items():
        false = (picker(quiet)["phase"] != "?").sum()
        print(f"{name:9} {figures(picker(records), reference.sort_values('time_s'))}; {false} picks in noise")


if __name__ == "__main__":
    main()
