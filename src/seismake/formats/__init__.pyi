from ._bulletins import read_bulletin as read_bulletin
from ._bulletins import read_events as read_events
from ._inputs import read_curve as read_curve
from ._inputs import read_layers as read_layers
from ._products import read_product as read_product
from ._quakeml import write_quakeml as write_quakeml
from ._stations import read_stations as read_stations
