"""What a table's columns may be called, and the units that their names carry."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal


def key(name: str) -> str:
    """A name or a unit without its case, spaces and punctuation.

    >>> key("Vs (km/s)"), key("Lat. [°N]"), key("Density, g/cm³")
    ('vskms', 'latdegn', 'densitygcm3')
    """
    name = unicodedata.normalize("NFKC", name.replace("º", "°")).lower().replace("°", "deg").replace("%", "percent")
    return re.sub(r"[\W_]", "", name)


def words(name: str) -> list[str]:
    """The words and numbers of a name, in lower case.

    >>> words("LoveWave_mode1 (m/s)")
    ['love', 'wave', 'mode', '1', 'm', 's']
    """
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|\d)", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", parted.lower())


def _units(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


METRES = _units({"m meter meters metre metres masl": 1, "km kilometers kilometres": 1e3, "cm": 1e-2, "mm": 1e-3})
METRES |= _units({"ft feet foot": 0.3048})
KILOMETRES = {name: size / 1e3 for name, size in METRES.items()}
SPEED = _units({"ms mps msec ms1": 1, "kms kmps kmsec kms1": 1e3, "fts fps ftsec": 0.3048})
SLOWNESS = _units({"sm secm": 1, "skm seckm msm": 1e-3})
FREQUENCY = _units({"hz hertz": 1, "khz": 1e3, "rads": 1 / math.tau})
DENSITY = _units({"kgm3": 1, "gcm3 gcc tm3": 1e3})
SECONDS = _units({"s sec secs seconds": 1, "ms milliseconds": 1e-3})
DEGREES = _units({"deg degree degrees dd decimaldegrees": 1})
ANGLE = DEGREES | _units({"rad radians": math.degrees(1)})
NORTH = DEGREES | _units({"n degn wgs84 dms dm": 1, "degs": -1})
EAST = DEGREES | _units({"e dege wgs84 dms dm": 1, "w degw": -1})
#: A time column's name may give its zone, here in hours.
ZONES = _units({"utc gmt ut": 0, "jst": 9})
#: From the softest peat to the base of the mantle. Values outside it were given in another unit.
SPEEDS_M_S = (15.0, 15_000.0)
#: No name with its qualifiers and unit is longer, and the lines of a title are spared the search for them.
_MAX_HEADING_CHARACTERS = 60
#: What the column of event ids may be called, in a table of events or of picks.
EVENT_NAMES = "event_id evid event event_index event_idx event_number"
#: What a coordinate that counts upward may be called.
ELEVATION_NAMES = "elevation elev ele elv altitude alt height stel 標高"
#: The words of a heading that say which way a vertical coordinate counts, or from where.
QUALIFIER = re.compile(
    r"\b(?:positive|negative|up(?:wards?)?|down(?:wards?)?|above|below|from(?= (?:sea|ground|surface))"
    r"|mean|sea|level|msl|amsl|asl|bsl|ground(?! elev)|surface(?! elev)|bgl|bgs)\b"
)


@dataclass(frozen=True, eq=False)
class Column:
    """One column that a reader looks for.

    `names` are what it may be called, without the unit and best first. `units` maps each unit to its size in the unit
    of `name`. `bare` says what a name without a unit means: the unit of `name`, that with a warning, or an error.
    A heading may add the words of `qualifier` to a name, and its reader then follows them.
    """

    name: str
    names: str
    kind: Literal["text", "number", "latitude", "longitude", "time"] = "number"
    units: Mapping[str, float] = field(default_factory=dict)
    bare: Literal["accept", "warn", "refuse"] = "accept"
    bounds: tuple[float, float] = (-1e30, 1e30)
    qualifier: re.Pattern[str] | None = None

    @property
    def vertical(self) -> bool:
        """Whether this is a depth or an elevation."""
        return self.qualifier is QUALIFIER


@functools.cache
def headings(columns: tuple[Column, ...]) -> dict[str, tuple[Column, int, str]]:
    """For every known heading: its column, its rank among that column's names, and its unit."""
    known: dict[str, tuple[Column, int, str]] = {}
    for column in columns:
        for rank, name in enumerate(map(key, column.names.split())):
            known[name] = column, rank, ""
            for unit in column.units:
                known.setdefault(name + unit, (column, rank, unit))
                known.setdefault(f"{name}in{unit}", (column, rank, unit))
    return known


def match_heading(columns: tuple[Column, ...], heading: str) -> tuple[Column, int, str] | None:
    """A heading's column, its rank among that column's names, and its unit; None if it is unknown."""
    known = headings(columns)
    if (found := known.get(key(heading))) or len(heading) > _MAX_HEADING_CHARACTERS:
        return found
    text = " ".join(words(re.sub(r"(?<=\b[a-zA-Z])\.", "", heading)))
    for qualifier in dict.fromkeys(column.qualifier for column in columns if column.qualifier):
        if (found := known.get(key(qualifier.sub("", text)))) and found[0].qualifier is qualifier:
            return found
    return None


NETWORK = Column("network", "network net network_code netw", "text")
STATION = Column(
    "station",
    "station sta station_code stn stat station_id trace_id seed_id code station_name site sensor name id 観測点",
    "text",
)
LOCATION = Column("location", "location_code location loc", "text")
CHANNEL = Column("channel", "channel cha chan channel_code component comp", "text")
AZIMUTH = Column("azimuth_deg", "azimuth azim azi az", units=ANGLE, bounds=(-360, 360))
#: Metres east and north.
PLANE = (
    Column("x_m", "x easting east x_east y_east utm_x utm_e", "number", METRES, "warn", (-1e8, 1e8)),
    Column("y_m", "y northing north y_north x_north utm_y utm_n", "number", METRES, "warn", (-1e8, 1e8)),
)
#: Degrees, and the columns in which some tables keep the minutes, seconds and hemisphere.
GEOGRAPHIC = (
    Column("latitude", "latitude lat station_latitude station_lat stla evla 緯度", "latitude", NORTH),
    Column("longitude", "longitude lon long lng station_longitude station_lon stlo evlo 経度", "longitude", EAST),
    Column("latitude_min", "latitude_min lat_min latitude_minutes lat_minutes lat_m", bounds=(0, 60)),
    Column("longitude_min", "longitude_min lon_min long_min longitude_minutes lon_minutes lon_m", bounds=(0, 60)),
    Column("latitude_sec", "latitude_sec lat_sec latitude_seconds lat_seconds", bounds=(0, 60)),
    Column("longitude_sec", "longitude_sec lon_sec long_sec longitude_seconds lon_seconds", bounds=(0, 60)),
    Column("latitude_side", "ns lat_ns lat_hemisphere lat_dir", "text"),
    Column("longitude_side", "ew lon_ew lon_hemisphere lon_dir", "text"),
)
#: The columns over which some tables spread a time.
CALENDAR = (
    Column("date", "date origin_date 日付", "time", ZONES),
    Column("year", "year yr yyyy 年", "text"),
    Column("month", "month mo mon 月", "text"),
    Column("day", "day dy dd 日", "text"),
    Column("hour", "hour hr hh 時", "text"),
    Column("minute", "minute min mi mn 分", "text"),
    Column("second", "second seconds sec sc ss 秒", "text"),
)
