"""A seismicity study's page and summary, put together from the sections in `pages`."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from seismake.report._page import Page
from seismake.seismicity._catalog.series import best_positions
from seismake.seismicity._catalog.tables import layers_of
from seismake.seismicity._study.pages.correlation import Correlations, add_correlation
from seismake.seismicity._study.pages.detections import add_detections
from seismake.seismicity._study.pages.fits import add_corrections, add_fits
from seismake.seismicity._study.pages.headlines import add_headlines
from seismake.seismicity._study.pages.hypocentres import add_maps, add_models
from seismake.seismicity._study.pages.magnitudes import add_magnitudes
from seismake.seismicity._study.pages.mechanisms import add_mechanisms
from seismake.seismicity._study.pages.methods import add_location_methods, add_relocation_methods
from seismake.seismicity._study.pages.picking import add_picking
from seismake.seismicity._study.pages.review import add_review
from seismake.seismicity._study.pages.series import add_series
from seismake.seismicity._study.pages.sources import add_sources
from seismake.seismicity._study.pages.velocity_model import FitProducts, add_fitted_model
from seismake.seismicity._study.plan_files.catalog import ReportSeismicity


@dataclass(frozen=True, eq=False)
class Products:
    """What the page shows, by the names of the rule's inputs; None for a step that the study does not take."""

    catalog: pd.DataFrame
    arrivals: pd.DataFrame
    station_magnitudes: pd.DataFrame
    magnitude_corrections: pd.DataFrame
    spectra: pd.DataFrame
    review: pd.DataFrame | None
    relocated: pd.DataFrame | None
    overviews: list[xr.Dataset]
    corrections: pd.DataFrame | None
    fit: FitProducts | None
    models: pd.DataFrame | None
    model_locations: pd.DataFrame | None
    mechanisms: pd.DataFrame
    motions: pd.DataFrame
    series: pd.DataFrame
    regions: pd.DataFrame
    correlations: Correlations | None = None
    detections: pd.DataFrame | None = None
    search: xr.Dataset | None = None


def study_page(name: str, products: Products, plan: ReportSeismicity) -> tuple[Page, dict[str, Any]]:
    """The page, and the keys of the summary."""
    catalog, arrivals, relocated = products.catalog, products.arrivals, products.relocated
    page = Page(name, "Seismicity")
    summary = add_headlines(page, catalog, arrivals, relocated)
    add_maps(page, catalog, relocated, arrivals, plan.regions)
    if products.review is not None:
        summary |= add_review(page, products.review)
    summary |= add_picking(page, products.overviews, catalog, arrivals)
    if products.fit and plan.fit_model:
        summary |= add_fitted_model(page, products.fit, catalog, plan.fit_model)
    summary |= add_fits(page, catalog, arrivals, plan.locate)
    if products.corrections is not None:
        add_corrections(page, products.corrections)
    if products.models is not None:
        summary |= add_models(page, products.models, products.model_locations)
    if plan.locate:
        add_location_methods(page, plan.locate, layers_of(catalog), arrivals, plan.estimated and not plan.fit_model)
    if plan.correlate and products.correlations:
        summary |= add_correlation(page, catalog, relocated, products.correlations, plan.correlate)
    if plan.relocate:
        add_relocation_methods(page, plan.relocate, relocated)
    summary |= add_magnitudes(
        page, catalog, products.station_magnitudes, products.magnitude_corrections, plan.magnitude
    )
    add_sources(page, catalog, products.spectra, plan.magnitude.moment)
    summary |= add_mechanisms(page, catalog, products.mechanisms, products.motions, plan.mechanisms)
    if plan.templates and products.search is not None:
        events = best_positions(catalog, relocated)
        summary |= add_detections(page, events, products.detections, products.search, products.regions, plan.templates)
    summary |= add_series(
        page, catalog, relocated, products.series, products.regions, plan.regions, products.detections
    )
    return page, summary
