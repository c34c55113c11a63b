from ._bulletins.quakeml_writer import write_quakeml as write_quakeml
from ._bulletins.reader import read_bulletin as read_bulletin
from ._bulletins.reader import read_events as read_events
from ._products.netcdf import read_product as read_product
from ._stations.positions import read_stations as read_stations
from ._tables.curve import read_curve as read_curve
from ._tables.layers import read_layers as read_layers
