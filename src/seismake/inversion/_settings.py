"""What a user can tell the inversion."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from seismake._core.settings import Settings


def _as_pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"the range runs from {pair[0]:g} down to {pair[1]:g}; give the smaller number first")
    return pair


_Positive = Annotated[float, Field(gt=0)]
_Poisson = Annotated[float, Field(ge=0, le=0.499)]
_Count = Annotated[int, Field(ge=1, le=30)]
_Density = Annotated[float, Field(ge=100, le=10_000)]
_PAIR = BeforeValidator(_as_pair, json_schema_input_type=float | tuple[float, float])
#: One number, which fixes a value, or the least and the greatest.
Range = Annotated[tuple[_Positive, _Positive], _PAIR, AfterValidator(_rising)]
PoissonRange = Annotated[tuple[_Poisson, _Poisson], _PAIR, AfterValidator(_rising)]
CountRange = Annotated[tuple[_Count, _Count], _PAIR, AfterValidator(_rising)]


class KnownLayer(Settings):
    """What is known of one stratum, from a borehole or the geology."""

    bottom_m: Range | None = Field(
        None,
        description="Depth of its base: one number fixes an interface, [least, greatest] bounds it. Without it, the "
        "last layer listed goes on down (in a crust, to the Moho).",
    )
    vs_m_s: Range | None = Field(None, description="Its Vs: one number or [least, greatest].")
    poisson_ratio: PoissonRange | None = Field(None, description="Its Poisson's ratio: one number or a range.")
    density_kg_m3: _Density | None = Field(None, description="Its density.")
    uniform: bool = Field(False, description="Keep it as one layer. Otherwise the data may divide it further.")


class InversionSettings(Settings):
    """From a dispersion curve to an ensemble of Vs profiles. Every default follows from the curve.

    >>> InversionSettings(layer_count=3).layer_count
    (3, 3)
    """

    max_depth_m: float | None = Field(
        None,
        gt=0,
        le=1e6,
        description="Depth of the deepest interface and of the profile. The default is 2/3 of the longest wavelength.",
    )
    seed: int = Field(0, ge=0, description="Seed of the random numbers. The same seed gives the same result.")
    chains: int = Field(
        4, ge=2, le=64, description="Independent chains, each a job. Their agreement is the test of convergence."
    )
    effort: float = Field(
        1.0,
        ge=0.01,
        le=1000,
        description="Length of each chain, relative to the default. Raise it if the chains disagree.",
    )
    layer_count: CountRange = Field(
        (1, 16),
        description="Number of layers, the half-space included: one number, or the range that the data choose from.",
    )
    layers: list[KnownLayer] = Field(
        [], max_length=20, description="Known strata from the top down, to fix an interface or to bound a layer."
    )
    vs_m_s: Range | None = Field(
        None,
        description="[least, greatest] Vs wherever `layers` give none. The default is from half the slowest phase "
        "velocity to that of rock; for a crust it is that of the rock below the sediments, 3100 to 4050.",
    )
    poisson_ratio: PoissonRange | None = Field(
        None,
        description="Poisson's ratio: one number, or the range within which each layer's is free. The default is "
        "0.2 to 0.49, less in stiff or dry ground; for a crust, 0.23 to 0.29.",
    )
    density_kg_m3: _Density | None = Field(
        None,
        description="One density for all layers. The default rises with Vs, from 1650 in soft soil to 3330 in "
        "the mantle.",
    )
    water_table_m: float | None = Field(
        None,
        ge=0,
        description="Depth below which Vp is at least that of water, 1500 m/s. Without it, an array's data choose one.",
    )
    reversals: bool = Field(True, description="Allow Vs to fall with depth. The prior favours a rise either way.")
    bedrock_vs_m_s: float = Field(760, gt=0, description="The Vs that counts as bedrock, for the depth to it.")
    use_hv: bool = Field(True, description="Fit the H/V curve too, where the records have three components.")
    moho_km: Range = Field((10, 75), description="For a crust: the depths between which the Moho is sought.")
    mantle_vs_m_s: Range = Field((4150, 4900), description="For a crust: [least, greatest] Vs of the mantle.")

    @model_validator(mode="after")
    def _layers_can_be_stacked(self) -> Self:
        top_m = 0.0
        for number, layer in enumerate(self.layers, 1):
            if layer.bottom_m is None:
                if number < len(self.layers):
                    raise ValueError(f"layer {number} has no bottom_m; only the last one may go without")
                continue
            if layer.bottom_m[1] <= top_m:
                raise ValueError(f"layer {number} ends above its top at {top_m:g} m; list the layers from the top down")
            top_m = max(top_m, layer.bottom_m[0])
            if self.max_depth_m is not None and top_m > self.max_depth_m:
                raise ValueError(f"layer {number} ends below max_depth_m; raise max_depth_m or leave it out")
        return self
