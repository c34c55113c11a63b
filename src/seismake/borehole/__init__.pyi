from ._events.measure import measure_continuous as measure_continuous
from ._events.measure import measure_event as measure_event
from ._events.traces import Channel as Channel
from ._results.combine import combine_events as combine_events
from ._settings import EventSettings as EventSettings
from ._settings import Selection as Selection
from ._settings import SpectrumSettings as SpectrumSettings
from ._transfer.prediction import predict_top as predict_top
