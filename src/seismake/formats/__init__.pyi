from ._products import read_product as read_product
from ._bulletins import read_bulletin as read_bulletin
from ._bulletins import read_events as read_events
