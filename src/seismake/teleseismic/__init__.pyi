from ._curve import combine_events as combine_events
from ._event import Origin as Origin
from ._measure import measure_event as measure_event
from ._measure_settings import MeasureSettings as MeasureSettings
from ._moho import scan_moho as scan_moho
from ._prepare import Channel as Channel
from ._prepare import prepare as prepare
