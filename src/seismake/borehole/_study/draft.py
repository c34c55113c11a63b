"""What `seismake init` writes for sensors at several depths."""

import re
from collections import defaultdict

from seismake.campaign._init.deployments import Deployment
from seismake.campaign._init.draft import Claim, Draft, Evidence, codes_of
from seismake.campaign._init.survey import Survey
from seismake.signal._records.record import component, sensor, station


def claim(survey: Survey, found: Deployment) -> Claim | None:
    """Stations with sensors at several depths, or one station with several like sensors."""
    depths: dict[str, set[float]] = defaultdict(set)
    for channel_id, position in found.positions.items():
        depths[station(channel_id)].add(position.depth_m or 0)
    sensors = {sensor(channel_id) for channel_id in found.records.ids if component(channel_id)}
    if depths and sum(len(levels) > 1 for levels in depths.values()) > len(depths) / 2:
        return Claim(Evidence.DEPTHS, "sensors at several depths")
    # The components of one sensor may each have a location code, but then no direction is there twice.
    directions = [component(channel_id) for channel_id in found.records.ids if component(channel_id)]
    several = len(sensors) > 1 and len(set(directions)) < len(directions)
    if len(found.stations) == 1 and several and not found.positions and _one_instrument_code(sensors):
        return Claim(Evidence.DEPTHS, "several sensors of one kind at one station")
    return None


def write(draft: Draft, found: Deployment) -> None:
    """The study's keys."""
    draft.set_waveforms()
    draft.set_stations(found)
    if not found.positions:
        sensors = codes_of({sensor(name).replace("?", "*") for name in found.records.ids if component(name)})
        name = draft.blank_table(sensors.assign(x_m="0", y_m="0"), ["depth_m"], "each sensor's depth below the ground")
        draft.set("stations", name, "fill this in")
    draft.set_responses()
    draft.set_table("log", "layers")


def _one_instrument_code(sensors: set[str]) -> bool:
    """False for a seismometer beside an accelerometer."""
    return len({re.sub(r"\d", "", name.rpartition(".")[2]) for name in sensors}) == 1
