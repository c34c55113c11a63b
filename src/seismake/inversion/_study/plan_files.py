"""What the inversion's planner tells its scripts."""

from seismake._core.plan_file import RuleSettings
from seismake.inversion._settings import InversionSettings


class SampleChain(RuleSettings):
    inversion: InversionSettings
    #: Whether the model is one of crust and mantle, and not of a site.
    crust: bool


class JoinChains(RuleSettings):
    inversion: InversionSettings
    crust: bool
    chains: list[int]
