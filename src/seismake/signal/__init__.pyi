from ._record import Record as Record
