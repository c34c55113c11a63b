"""What every bulletin parser shares: Fortran fields, times that roll over, and a collector of events and picks."""

import functools
import math
import sys
from collections.abc import Callable, Iterable
from datetime import date
from pathlib import Path
from typing import Any

from seismake._core.errors import InputError
from seismake._core.findings import warn, warn_of_input
from seismake._core.time import DAY_S, iso
from seismake._stats.angles import wrap_deg
from seismake.formats._tables.picks import FULL_WEIGHT_S, branch_name, first_arrival_phase
from seismake.signal._records.record import MAX_COMPONENT_RATIO

NAN = math.nan
EVENT_COLUMNS = ("event_id", "time_s", "latitude", "longitude", "depth_km", "magnitude")
PICK_COLUMNS = (
    *("event_id", "network", "station", "location", "channel", "phase", "time_s", "uncertainty_s", "weight"),
    *("polarity", "onset", "amplitude", "azimuth_deg", "takeoff_deg", "distance_km", "phase_name"),
)
TEXT_COLUMNS = frozenset({"event_id", "network", "station", "location", "channel", "phase", "onset", "phase_name"})

#: Two-digit years below this are in the 2000s: no bulletin in these formats predates 1950.
CENTURY_PIVOT = 50
#: Magnitudes outside this open range stand for "none" (-9, 9.9, 99.9).
MAGNITUDE_RANGE = (-5.0, 9.85)
#: Depths outside this range stand for "none" (-99, 999): nothing is higher than Everest or deeper than a slab.
DEPTH_RANGE_KM = (-8.9, 800.0)
#: The static gain of a Wood-Anderson seismometer, which turns a ground displacement into its trace amplitude.
WOOD_ANDERSON_GAIN = 2080.0
#: A file with a larger share of unreadable lines is not in the format that it seemed to be in.
MAX_BAD_SHARE = 0.5

_wave = functools.lru_cache(maxsize=256)(first_arrival_phase)
_branch = functools.lru_cache(maxsize=256)(branch_name)
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_POLARITIES = dict.fromkeys("UuCc+", 1.0) | dict.fromkeys("Dd-", -1.0)
_ONSETS = dict.fromkeys("Ii", "impulsive") | dict.fromkeys("Ee", "emergent")
#: HYPO71's scale, which Hypoinverse and SEISAN keep; higher codes mean "do not use".
_CODE_WEIGHTS = {" ": 1.0, "0": 1.0, "1": 0.75, "2": 0.5, "3": 0.25} | dict.fromkeys("456789", 0.0)


def split_lines(text: str) -> list[str]:
    """The lines, with the blanks of a web page made plain and every column in its place."""
    return text.replace("\u00a0", " ").split("\n")


def number(field: str, decimals: int = 0) -> float:
    """A Fortran F field: NaN if blank or overflowed; without a point, its last `decimals` digits are the fraction.

    >>> number(" 2521", 2), number("25.2", 2), number("****")
    (25.21, 25.2, nan)
    """
    try:
        value = float(field)
    except ValueError:
        if not field.strip(" *"):
            return NAN
        raise ValueError(f"{field.strip()!r} is not a number") from None
    if not math.isfinite(value):
        return NAN
    return value / 10**decimals if decimals and "." not in field else value


def or_zero(field: str, decimals: int = 0) -> float:
    """A Fortran F field in which, as in Fortran, a blank is zero."""
    return number(field, decimals) if field.strip() else 0.0


def whole(field: str) -> int:
    """A Fortran I field; a blank is zero."""
    try:
        return int(field) if field.strip() else 0
    except ValueError:
        raise ValueError(f"{field.strip()!r} is not a whole number") from None


def minute_s(year: int, month: int, day: int, hour: int, minute: int) -> float:
    """The start of a minute on the file's clock. Years may have two digits; hour 24 and minute 60 roll over.

    >>> minute_s(69, 12, 31, 24, 1)
    60.0
    """
    if 0 <= year < 100:
        year += 2000 if year < CENTURY_PIVOT else 1900
    try:
        days = date(year, month, day).toordinal() - _EPOCH_DAY
    except (ValueError, OverflowError):
        days = None
    if days is None or not (1700 <= year < 2200 and 0 <= hour <= 48 and 0 <= minute <= 99):
        raise ValueError(f"{year}-{month:02}-{day:02} {hour:02}:{minute:02} is not a date and time")
    return float(days * DAY_S + hour * 3600 + minute * 60)


@functools.lru_cache(maxsize=256)
def packed_minute_s(field: str) -> float:
    """The minute written as [YY]YYMMDDhhmm, in which blanks are zeros."""
    parts = field[:-8], field[-8:-6], field[-6:-4], field[-4:-2], field[-2:]
    return minute_s(*map(whole, parts))


def degrees(whole_degrees: str, minutes: str, negative: bool, decimals: int = 2) -> float:
    """An angle from fields of degrees and minutes; NaN if both are blank."""
    if not (whole_degrees + minutes).strip():
        return NAN
    size = abs(or_zero(whole_degrees)) + abs(or_zero(minutes, decimals)) / 60
    return -size if negative or "-" in whole_degrees + minutes else size


def polarity(mark: str) -> float:
    """+1 for up (compression), -1 for down, NaN for anything else."""
    return _POLARITIES.get(mark, NAN)


def onset(mark: str) -> str:
    """The word for an I or an E."""
    return _ONSETS.get(mark, "")


def code_weight(code: str) -> float:
    """The weight that a quality code from 0 (best) to 9 stands for."""
    if code not in _CODE_WEIGHTS:
        raise ValueError(f"{code!r} is not a weight code from 0 to 9")
    return _CODE_WEIGHTS[code]


@functools.lru_cache(maxsize=1024)
def weighted(weight: float) -> dict[str, Any]:
    """The uncertainty and the use-or-not weight of a pick with this relative weight; shared, so not to be changed."""
    return {"uncertainty_s": FULL_WEIGHT_S / weight} if weight > 0 else {"weight": 0.0}


class Event:
    """One event as its file gives it, on the file's clock."""

    __slots__ = ("amplitudes", "event_id", "magnitude", "origin", "other_phases", "picks", "refracted", "time_s")

    def __init__(self, event_id: str = "") -> None:
        self.event_id = event_id
        self.time_s = self.magnitude = NAN
        self.origin = (NAN, NAN, NAN)
        self.picks: list[tuple[Any, ...]] = []
        self.amplitudes: dict[str, list[float]] = {}
        self.other_phases: list[str] = []
        self.refracted: list[int] = []

    def place(self, time_s: float, latitude: float, longitude: float, depth_km: float) -> None:
        """Give the origin. Coordinates that stand for "none" (0, 0 or off the globe) become NaN."""
        if not (abs(latitude) <= 90 and abs(longitude) <= 360) or latitude == longitude == 0:
            latitude = longitude = depth_km = NAN
        if abs(longitude) > 180:
            longitude = wrap_deg(longitude)
        if not DEPTH_RANGE_KM[0] <= depth_km <= DEPTH_RANGE_KM[1]:
            depth_km = NAN
        self.time_s, self.origin = _checked(time_s), (latitude, longitude, depth_km)

    def size(self, *magnitudes: float) -> None:
        """Give the magnitude, unless there is one: the first of these that is not a sentinel."""
        real = (each for each in (self.magnitude, *magnitudes) if MAGNITUDE_RANGE[0] < each < MAGNITUDE_RANGE[1])
        self.magnitude = next(real, NAN)

    def pick(
        self,
        station: str,
        phase: str,
        time_s: float,
        *,
        network: str = "",
        location: str = "",
        channel: str = "",
        uncertainty_s: float = NAN,
        weight: float = 1.0,
        polarity: float = NAN,
        onset: str = "",
        azimuth_deg: float = NAN,
        takeoff_deg: float = NAN,
        distance_km: float = NAN,
    ) -> None:
        """Add a pick of P or S, unless it has neither a time nor a polarity."""
        if not station:
            raise ValueError("the station code is missing")
        wave = _wave(phase)
        if wave != "P":
            polarity = NAN
        if not wave:
            self.other_phases.append(phase)
        elif time_s == time_s or polarity == polarity:
            if phase[-1] in "nNbB*":
                self.refracted.append(len(self.picks))
            codes = sys.intern(network), sys.intern(station), sys.intern(location), sys.intern(channel)
            timing = wave, _checked(time_s), uncertainty_s, weight
            ray = azimuth_deg, takeoff_deg, distance_km
            self.picks.append((*codes, *timing, polarity, onset, NAN, *ray, _branch(phase)))

    def amplitude(self, station: str, ground_m: float) -> None:
        """Add a Wood-Anderson amplitude, given as ground displacement."""
        if ground_m > 0:
            self.amplitudes.setdefault(station, []).append(ground_m * WOOD_ANDERSON_GAIN * 1000)

    @property
    def reference_s(self) -> float:
        """The origin time, or else that of the earliest pick."""
        if self.time_s == self.time_s:
            return self.time_s
        return min((pick[5] for pick in self.picks if pick[5] == pick[5]), default=NAN)

    def rows(self) -> list[tuple[Any, ...]]:
        """The picks, with each station's (geometric) mean amplitude on its last pick."""
        rows = list(self.picks)
        # Where both Pn and Pg were read, only the earlier has the first motion.
        for head in (self.picks[index] for index in self.refracted):
            same = [index for index, row in enumerate(rows) if (row[1], row[4]) == (head[1], head[4])]
            # A pick that is not used displaces none that is.
            for index in sorted(same, key=lambda index: (not rows[index][7], rows[index][5]))[1:]:
                rows[index] = (*rows[index][:8], NAN, *rows[index][9:])
        last = {row[1]: index for index, row in enumerate(rows)} if self.amplitudes else {}
        for station in last.keys() & self.amplitudes.keys():
            row, amplitudes = rows[last[station]], _without_dead(station, self.amplitudes[station])
            rows[last[station]] = (*row[:10], math.exp(sum(map(math.log, amplitudes)) / len(amplitudes)), *row[11:])
        return rows


def _without_dead(station: str, amplitudes: list[float]) -> list[float]:
    """A station's amplitudes of one event, without those of a component that hardly recorded it."""
    live = [amplitude for amplitude in amplitudes if MAX_COMPONENT_RATIO * amplitude >= max(amplitudes)]
    if len(live) < len(amplitudes):
        message = f"Some amplitudes at {station} are under a tenth of its others in the same event, and are left out."
        warn("amplitudes_unlike", message, [station])
    return live


def _checked(time_s: float) -> float:
    if abs(time_s) > 1e10:
        raise ValueError("the time is centuries away")
    return time_s


class Bulletin:
    """The events of one file, and the lines that could not be read."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self.kind = path, kind
        self.events: list[Event] = []
        self.current: Event | None = None
        #: Holds the picks that the file ties to no event.
        self.unassociated = Event()
        self.faults: list[tuple[str, str]] = []

    def begin(self, event_id: str = "") -> Event:
        """Start the next event."""
        self.current = Event(event_id)
        self.events.append(self.current)
        return self.current

    def end(self) -> None:
        """Close the event, so that later picks cannot join it."""
        self.current = None

    @property
    def event(self) -> Event:
        """The open event; a new one if there is none."""
        return self.current or self.begin()

    def read(self, lines: Iterable[str], read_line: Callable[[str], None]) -> None:
        """Give each line to a parser, and note those for which it raises a ValueError."""
        for line_number, line in enumerate(lines, 1):
            try:
                read_line(line)
            except ValueError as error:
                self.faults.append((f"line {line_number}", str(error)))

    def forget_zero_magnitudes(self) -> None:
        """Programs write 0.0 for a missing magnitude; it is real only in a bulletin that goes below zero."""
        if not any(event.magnitude < 0 for event in self.events):
            for event in self.events:
                event.magnitude = event.magnitude or NAN

    def report_faults(self, readable: int) -> None:
        """Warn of unreadable lines; or refuse the file, if there are more of them than `readable` ones can excuse."""
        if not self.faults:
            return
        place, cause = self.faults[0]
        hint = f"The file looks like {self.kind}: check it against that format"
        if len(self.faults) > MAX_BAD_SHARE * (readable + len(self.faults)):
            raise InputError(cause, self.path, place, hint)
        more = f", as are {len(self.faults) - 1} more" if len(self.faults) > 1 else ""
        warn_of_input("line_unreadable", f"{cause}, so it is left out{more}", self.path, place, hint)


def time_id(time_s: float) -> str:
    """The id of an event that has none: its UTC time, which does not change when other events are added.

    >>> time_id(1263834247.99)
    '20100118T170407.99'
    """
    return iso(time_s, 2).replace("-", "").replace(":", "")
