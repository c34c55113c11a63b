"""The plan of the rules that work on one day's windows and spectra."""

from seismake._core.plan_file import RuleSettings
from seismake.hv._settings import HvCurveSettings
from seismake.microtremor._step_settings import FkSettings, SensorSettings


class ComputeSpectra(RuleSettings):
    sensors: SensorSettings
    hv: HvCurveSettings


class ScanWavenumbers(RuleSettings):
    fk: FkSettings
