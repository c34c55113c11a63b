from ._records.record import Record as Record
