from ._measure import measure_continuous as measure_continuous
from ._measure import measure_event as measure_event
from ._prediction import predict_top as predict_top
from ._settings import EventSettings as EventSettings
from ._settings import Selection as Selection
from ._settings import SpectrumSettings as SpectrumSettings
from ._study import combine_events as combine_events
from ._traces import Channel as Channel
