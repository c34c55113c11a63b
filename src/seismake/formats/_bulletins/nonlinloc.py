"""NonLinLoc's observations (NLLOC_OBS), alone or inside its hypocentre files (.hyp)."""

import itertools
import re

from seismake._core.findings import warn_of_input
from seismake.formats._bulletins.builder import NAN, Bulletin, Event, minute_s, number, onset, polarity, whole

OBSERVATION = re.compile(r"\s*(?:\S+\s+){6}\d{8}\s+\d{1,4}\s+\S+\s+(?:GAU|BOX|FIX|NON)\s")
HYPOCENTRE_FILE = re.compile(r'NLLOC\s+"')
#: Converters write an error at least this large for a pick of zero weight.
MIN_UNUSED_ERROR_S = 99.0
ON_GRID = "With TRANSFORM NONE, Lat and Long are kilometres on a grid, so the epicentres are not known"


def parse_nonlinloc(lines: list[str], bulletin: Bulletin) -> None:
    """Events are parted by blank lines; `PUBLIC_ID` names one."""
    hypocentres = any(HYPOCENTRE_FILE.match(line) for line in lines[:50])
    rejected = False

    def read_line(line: str) -> None:
        nonlocal rejected
        words = line.split()
        if not words or words[0] in ("END_NLLOC", "NLLOC", "!END_EVENT"):
            rejected = bool(words) and words[0] == "NLLOC" and '"LOCATED"' not in words
            bulletin.end()
        elif OBSERVATION.match(line):
            _observation(bulletin.event, words)
        elif words[0] == "PUBLIC_ID" and len(words) > 1:
            event = bulletin.begin() if bulletin.event.picks else bulletin.event
            event.event_id = "" if words[1] == "None" else words[1].rpartition("/")[2]
        elif words[0] == "GEOGRAPHIC" and len(words) >= 14 and not rejected:
            time_s = minute_s(*map(whole, words[2:7])) + number(words[7])
            bulletin.event.place(time_s, number(words[9]), number(words[11]), number(words[13]))
        elif words[:2] == ["TRANSFORM", "NONE"] and bulletin.current:
            bulletin.current.origin = (NAN, NAN, NAN)
            warn_of_input("epicentre_on_grid", ON_GRID, bulletin.path)
        elif words[0] == "QUALITY":
            named = dict(itertools.pairwise(words))
            bulletin.event.size(*(number(named.get(key, "")) for key in ("Mamp", "Mdur")))
        elif not hypocentres and not words[0].startswith(("#", "!")):
            raise ValueError("this is not an observation line")

    bulletin.read(lines, read_line)


def _observation(event: Event, words: list[str]) -> None:
    if len(words) < 11:
        raise ValueError("the pick's error is missing")
    station, _, channel, mark, phase, motion, day, clock, seconds, _, error = words[:11]
    start_s = minute_s(int(day[:4]), int(day[4:6]), int(day[6:]), *divmod(int(clock), 100))
    error_s = number(error)
    prior = number(words[14]) if len(words) > 14 and words[14] != ">" else 1.0
    # A star before the phase's name switches the pick off.
    used = prior != 0 and not error_s >= MIN_UNUSED_ERROR_S and not phase.startswith("*")
    event.pick(
        station,
        phase.lstrip("*"),
        start_s + number(seconds),
        channel=channel.strip("?"),
        uncertainty_s=error_s if 0 < error_s < MIN_UNUSED_ERROR_S else NAN,
        weight=float(used),
        polarity=polarity(motion),
        onset=onset(mark),
    )
