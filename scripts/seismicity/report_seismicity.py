"""A seismicity study's page, figures and summary."""

from seismake.pipeline._job.job import Job
from seismake.seismicity._study.pages.correlation import Correlations
from seismake.seismicity._study.pages.velocity_model import FitProducts
from seismake.seismicity._study.plan_files.catalog import ReportSeismicity
from seismake.seismicity._study.report import Products, study_page
from seismake.seismicity._study.sensor_uses import sensor_uses, with_waveform_uses


def main(job: Job) -> None:
    plan = job.plan(ReportSeismicity)
    products = Products(
        catalog=job.read_frame("catalog"),
        arrivals=job.read_frame("arrivals"),
        station_magnitudes=job.read_frame("station_magnitudes"),
        magnitude_corrections=job.read_frame("magnitude_corrections"),
        spectra=job.read_frame("spectra"),
        review=job.read_frame("review") if plan.reviewed else None,
        relocated=job.read_frame("relocated") if plan.relocate else None,
        overviews=list(job.read_each("overviews")),
        corrections=job.read_frame("corrections") if plan.estimated else None,
        fit=FitProducts(*map(job.read_frame, FitProducts._fields)) if plan.fit_model else None,
        models=job.read_frame("models") if plan.compared else None,
        model_locations=job.read_frame("model_locations") if plan.compared else None,
        mechanisms=job.read_frame("mechanisms"),
        motions=job.read_frame("motions"),
        series=job.read_frame("series"),
        regions=job.read_frame("regions"),
        correlations=_correlations(job, plan) if plan.correlate else None,
        detections=job.read_frame("detections") if plan.templates else None,
        search=job.read("search") if plan.templates else None,
    )
    uses = sensor_uses(job.sensors, products.arrivals, products.station_magnitudes, searched=bool(plan.days))
    for product in products.correlations and products.correlations.sites, products.search:
        uses = uses if product is None else with_waveform_uses(uses, product.attrs["channels"].split())
    job.publish(*study_page(job.wildcards["study"], products, plan), uses)


def _correlations(job: Job, plan: ReportSeismicity) -> Correlations:
    by_picks = job.read_frame("by_picks") if plan.sharpened else None
    return Correlations(job.read_frame("sites"), job.read_frame("families"), job.read("family_waveforms"), by_picks)
