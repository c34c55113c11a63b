"""TRANSITION: import these from their own modules."""

from seismake.formats._tables.curve import read_curve
from seismake.formats._tables.events import read_event_table
from seismake.formats._tables.picks import read_pick_table

__all__ = ["read_curve", "read_event_table", "read_pick_table"]
