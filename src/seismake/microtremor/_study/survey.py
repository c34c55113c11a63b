"""Records that are no array but a survey of single points, of which each is then measured alone."""

from seismake._archive.records import Records
from seismake._archive.sensors import Sensors
from seismake._archive.stays import find_stays, is_survey, stay_names
from seismake._core.findings import warn
from seismake._core.time import DAY_S
from seismake.campaign._planning.stays import plan_stays, warn_of_stays
from seismake.hv._settings import PointSettings
from seismake.microtremor._study.plan_files.curves import StackHv
from seismake.microtremor._study.plan_files.stays import MeasureStays
from seismake.microtremor._study.problems import Microtremor
from seismake.signal._records.record import component


def plan_survey(study: Microtremor, records: Records, sensors: Sensors) -> bool:
    """Plan H/V at each point, if the records are a survey's; say whether they are."""
    # Recording that goes on for days is no survey's, and finding the stays in years of it would take minutes.
    if all(component(name) in ("Z", "") for name in records.ids) or any(b - a > 2 * DAY_S for a, b in records.spans()):
        return False
    stays, carried = find_stays(records, sensors)
    if not is_survey(stays):
        return False
    message = (
        f"These records are a survey of {len(stays):,} single points and no array, since most sensors stood alone. "
        "Each point gets its own H/V, and there is no dispersion curve. For maps, depths and a figure of each point, "
        "write `hv:` in place of `microtremor:`."
    )
    warn("survey_not_array", message)
    settings, named = study.settings, dict(zip(stay_names(stays), stays, strict=True))
    warn_of_stays(named, carried, sensors)
    batches, rows = plan_stays(study, named, sensors)
    own = settings.hv.model_dump(exclude_unset=True) | {"transient_ratio": settings.windows.transient_ratio}
    study.rule(MeasureStays(hv=PointSettings(**own)))
    study.rule(StackHv(arrays=[], days=[], hv=settings.hv, batches=batches, stays=rows))
    study.want("hv.csv")
    study.found(f"{len(stays):,} single points. The study gives H/V only.")
    return True
