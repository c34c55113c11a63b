from ._record import Record as Record
from ._onset import pick_sensor as pick_sensor
