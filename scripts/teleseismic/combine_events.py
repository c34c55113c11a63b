"""The network's dispersion curve, and the tables of what every event, pair and station gave."""

from seismake.formats._tables.writer import write_table
from seismake.pipeline._job.job import Job
from seismake.teleseismic._events.product import from_product
from seismake.teleseismic._results.curve import network_result
from seismake.teleseismic._results.network_product import to_network
from seismake.teleseismic._study.plan_files.network import CombineEvents, Rejected

#: By the ending of a column's name: finer than any error, and a metre in a position.
_DECIMALS = {"_m_s": 1, "_deg": 2, "_km": 2, "_rad": 3, "snr": 1, "itude": 5}


def main(job: Job) -> None:
    events = []
    product_of: dict[str, int] = {}
    for number, path in enumerate(job.inputs("measured")):
        with job.open(path) as product:
            own = from_product(product)
        events += own
        product_of |= {event.origin.event_id: number for event in own}
    plan = job.plan(CombineEvents)
    result = network_result(events, job.part("rejected", Rejected).events, plan.measure, plan.combine)
    for name in ("dispersion", "targets"):
        job.write(name, result.dispersion, dimension="point")
    job.write("network", to_network(result, plan.measure.periods.values_s(), product_of))
    for name in (
        "dispersion",
        "directions",
        "events",
        "measurements",
        "pairs",
        "triangles",
        "stations",
        "station_events",
    ):
        table = getattr(result, name)
        decimals = {column: count for column in table for end, count in _DECIMALS.items() if column.endswith(end)}
        write_table(table, job.output("dispersion_table" if name == "dispersion" else name), decimals)
