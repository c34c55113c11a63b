"""The page of a borehole study."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from seismake._core.usage import Use
from seismake.borehole._study import depth_figures as by_depth
from seismake.borehole._study import spectrum_figures as by_frequency
from seismake.borehole._study.plan_files import ReportBorehole
from seismake.report._page import Page
from seismake.signal._spectral.smoothing import KONNO_OHMACHI

Tables = Mapping[str, pd.DataFrame]

_REFERENCES = {
    "smoothing": KONNO_OHMACHI,
    "multitaper": "Riedel, K. S. and Sidorenko, A. (1995). Minimum bias multiple taper spectral estimation. IEEE "
    "Transactions on Signal Processing 43, 188-195.",
    "correlogram": "Blackman, R. B. and Tukey, J. W. (1958). The Measurement of Power Spectra. Dover.",
    "deconvolution": "Snieder, R. and Şafak, E. (2006). Extracting the building response using seismic interferometry. "
    "Bulletin of the Seismological Society of America 96, 586-598.",
}


def borehole_page(
    title: str, curves: xr.Dataset, tables: Tables, summary: Mapping[str, Any], settings: ReportBorehole
) -> Page:
    """The answer, then records, ratios against depth, response, velocities, softening, prediction and sensors."""
    page = Page(title, "Borehole")
    _headlines(page, summary)
    page.section("Records", "One earthquake at each depth, with the top sensor's record of it in grey behind.")
    caption = "Each pair is drawn to one scale. Horizontals are rotated to the top sensor's north."
    page.figure(by_depth.records_figure(curves), "records", caption, "response.nc")
    _add_ratios(page, curves, tables)
    _add_response(page, curves, tables)
    _add_velocities(page, curves, tables, summary)
    _add_softening(page, curves, tables)
    _add_prediction(page, curves, tables)
    page.section(
        "Sensors",
        "turn_deg is the horizontals' misorientation, clockwise from their stated azimuths. mirrored means a reversed "
        "polarity, or swapped horizontals.",
    )
    page.table(tables["sensors"], "Orientation against the top sensor.", "sensors.csv")
    if len(tables["faults"]):
        page.table(tables["faults"], "Channels that were left out.", "faults.csv")
    _add_methods(page, settings, summary)
    return page


def sensor_uses(tables: Tables, top_sensors: Iterable[str]) -> dict[str, Use]:
    """The top sensor, and those that are coherent with it in some event. The findings say why others are not used."""
    return dict.fromkeys([*top_sensors, *tables["sensors"]["sensor"]], Use(True))


def _headlines(page: Page, summary: Mapping[str, Any]) -> None:
    where = f"{summary['depth_m']:g} m, {summary['component']}"
    if summary["f0_hz"]:
        quarter_hz = summary["quarter_wavelength_hz"]
        note = f"{where}; quarter wavelength {quarter_hz:.3g} Hz" if quarter_hz else where
        page.headline("First resonance", f"{summary['f0_hz']:.3g} Hz", note)
    if summary["delay_s"]:
        page.headline("Travel time", f"{summary['delay_s']:.3g} s", f"± {summary['delay_sigma_s']:.1g} s from {where}")
    if summary["amplitude_ratio"]:
        gain = f"; signal to noise × {summary['snr_gain']:.2g}" if summary["snr_gain"] else ""
        page.headline("Peak, deep over top", f"{summary['amplitude_ratio']:.2g}", f"{where}{gain}")
    if summary["break_depth_m"]:
        note = f"{summary['break_low_m']:.3g} to {summary['break_high_m']:.3g} m (90%)"
        page.headline("Break of slope", f"{summary['break_depth_m']:.3g} m", note)
    if summary["damping"]:
        note = f"{summary['damping_low']:.1%} to {summary['damping_high']:.1%} (90%)"
        page.headline("Damping", f"{summary['damping']:.1%}", note)
    page.headline("Earthquakes", str(summary["n_events"]))


def _add_ratios(page: Page, curves: xr.Dataset, tables: Tables) -> None:
    page.section(
        "Against depth",
        "Peaks near S and the noise before P, deep over top. Where the noise falls faster than the signal, a deep "
        "sensor detects smaller earthquakes.",
    )
    caption = (
        "Geometric means with 95% limits over events (faint dots). A shaded band is the 90% range of a break of slope."
    )
    page.figure(
        by_depth.ratios_figure(curves, tables["depths"], tables["event_depths"]),
        "ratios",
        caption,
        ["depths.csv", "event_depths.csv"],
    )
    columns = ["depth_m", "component", "n_events", "amplitude_ratio", "noise_ratio", "snr_gain", "delay_s"]
    columns += ["arrival_delay_s", "f0_hz", "quarter_wavelength_hz"]
    page.table(tables["depths"][columns], "A blank is a value that the records do not resolve.", "depths.csv")


def _add_response(page: Page, curves: xr.Dataset, tables: Tables) -> None:
    page.section(
        "Response",
        "The top sensor over each deeper one. The cross-spectral gain runs low wherever coherence is low, as it is at "
        "each resonance; the spectral ratio beside it does not. The first resonance is often not the highest peak.",
    )
    data = ["response.csv", "event_responses.nc"]
    for component in sorted(set(curves["component"].values.tolist())):
        caption = (
            f"{component.capitalize()}: mean power spectra, gain, phase (negative where the top lags) and coherence, "
            "with 95% limits. The triangle marks the first resonance."
        )
        page.figure(
            by_frequency.response_figure(curves, tables["depths"], component), f"response_{component}", caption, data
        )
    caption = "Where each event's three main peaks fall (light), and its highest one (dark), for the deepest sensor."
    page.figure(by_frequency.peaks_figure(tables["peaks"]), "peaks", caption, "peaks.csv")


def _add_velocities(page: Page, curves: xr.Dataset, tables: Tables, summary: Mapping[str, Any]) -> None:
    page.section(
        "Velocity",
        "Deconvolved by the top record, a deep one shows the wave on its way up and, after its reflection, on its way "
        "down. Horizontals give Vs and verticals Vp.",
    )
    caption = "Stacked deconvolutions with the delays, and the velocities between sensors with one standard error."
    page.figure(
        by_depth.velocity_figure(curves, tables["depths"], tables["velocities"], tables["log"]),
        "velocity",
        caption,
        ["velocities.csv", "depths.csv"],
    )
    if len(tables["velocities"]):
        page.table(
            tables["velocities"].dropna(axis=1, how="all"),
            "An interval too short to time is joined to the next.",
            "velocities.csv",
        )
    if "log_ratio" in curves:
        caption = "The log's damped SH response, smoothed like the records' spectral ratio."
        page.figure(by_frequency.log_figure(curves, summary["depth_m"]), "log", caption, "response.nc")


def _add_softening(page: Page, curves: xr.Dataset, tables: Tables) -> None:
    if tables["event_depths"][["delay_s", "f0_hz"]].notna().any(axis=None):
        page.section("Strong shaking", "Soil softens when it is strained: the resonance falls and the delay grows.")
        caption = "Each event at each depth. Open symbols are codas, of clipped or strong events."
        page.figure(
            by_depth.softening_figure(tables["event_depths"], curves.attrs["unit"]),
            "softening",
            caption,
            "event_depths.csv",
        )


def _add_prediction(page: Page, curves: xr.Dataset, tables: Tables) -> None:
    scored = tables["depths"].query("n_predicted > 0")
    if not len(scored):
        return
    page.section(
        "Prediction",
        "Each event's top record is predicted from the deep one with the response of all the other events. A variance "
        "reduction of 1 is perfect, and 0 no better than silence.",
    )
    page.figure(
        by_depth.prediction_figure(curves),
        "prediction",
        "The event with the median score, at the deepest sensor.",
        "response.nc",
    )
    columns = ["depth_m", "component", "n_predicted", *(name for name in scored if name.startswith("prediction_"))]
    caption = "Medians over events. plain_correlation is that of the deep record as it is."
    page.table(
        scored[columns].rename(columns=lambda name: name.removeprefix("prediction_")), caption, "event_depths.csv"
    )


def _add_methods(page: Page, settings: ReportBorehole, summary: Mapping[str, Any]) -> None:
    spectra = settings.spectra
    how = {
        "multitaper": f"with at least {spectra.tapers} sine tapers (Riedel and Sidorenko 1995)",
        "correlogram": f"from correlograms at {spectra.spacing_hz:g} Hz spacing (Blackman and Tukey 1958)",
    }
    page.methods(
        f"We used {summary['n_events']} earthquakes, each from its onset until 99.5% of its energy had passed, or its "
        f"unclipped coda. Peaks and noise were measured above {settings.high_pass_hz:g} Hz. Deep "
        f"horizontals were rotated to match the top ones. Spectra were estimated {how[spectra.method]} where both "
        f"sensors stood {spectra.min_snr:g} times "
        f"above their noise, and stacked with equal weight. Spectral ratios were smoothed "
        f"with a bandwidth of {spectra.smoothing:g} (Konno and Ohmachi 1998). Delays come from the stacked "
        "deconvolution (Snieder and Şafak 2006) and from a fit to the first cycles of P and S.",
        [_REFERENCES[name] for name in ("smoothing", spectra.method, "deconvolution")],
    )
