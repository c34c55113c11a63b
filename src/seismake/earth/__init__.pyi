from ._traveltime import first_arrivals as first_arrivals
