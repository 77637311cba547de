"""The spec that says how a sounder's arrays are laid out."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    NonNegativeInt,
    PlainSerializer,
    PositiveFloat,
    field_validator,
    model_validator,
)

from directpos.settings import Settings, unknown_name
from directpos.sources import units
from directpos.sources.settings import File, Shorthand, Spec, TableFile, shorthand

AXES = ("time", "anchor", "subcarrier", "delay", "ri")

_NUMBER_AND_UNIT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")


def _in_si(known: dict[str, float], value: Any) -> Any:
    """Turn text such as "3.75 GHz" into a number, and pass on all else."""
    if not (isinstance(value, str) and (match := _NUMBER_AND_UNIT.fullmatch(value.strip()))):
        return value
    if match[2] and (unit := units.unit_symbol(match[2])) not in known:
        raise ValueError(unknown_name("unit", match[2], list(known)))
    return float(match[1]) * (known[unit] if match[2] and unit else 1.0)


class Quantity(Settings):
    """A number, perhaps with a unit as in `3.75 GHz`, or a variable's name."""

    value: float | None = None
    """In seconds or hertz."""
    variable: str | None = None
    """The variable that holds it."""
    unit: Literal["s", "ms", "us", "ns", "min", "h", "d", "Hz", "kHz", "MHz", "GHz"] | None = None
    """Of the variable, where the file does not say; seconds or hertz otherwise."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.value is None) == (self.variable is None) or (self.unit and not self.variable):
            raise ValueError("give a number such as `5 ms`, or {variable: NAME, unit: UNIT}")
        return self


def _quantity(known: dict[str, float]) -> BeforeValidator:
    def expand(value: Any) -> Any:
        value = _in_si(known, value)
        if isinstance(value, str):
            if re.fullmatch(r"[-+]?\d[\d., ]*\w*", value):
                raise ValueError(f"write {value!r} with a decimal point and no grouping")
            return {"variable": value}
        if isinstance(value, dict) and value.get("unit") not in (None, *known):
            raise ValueError(unknown_name("unit", str(value["unit"]), list(known)))
        return {"value": value} if isinstance(value, int | float) else value

    return BeforeValidator(expand)


Frequency = Annotated[Quantity, _quantity(units.HERTZ)]
Duration = Annotated[Quantity, _quantity(units.SECONDS)]
Seconds = Annotated[float, BeforeValidator(lambda value: _in_si(units.SECONDS, value))]
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
Files = Annotated[
    tuple[File, ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
    PlainSerializer(lambda paths: [str(path) for path in paths]),
]


class Channel(Shorthand):
    """The variables that hold the channel: one, or two that make up a complex number."""

    main_key = "variable"

    variable: str | None = None
    """Complex, or real with an axis `ri`."""
    real: str | None = None
    """The real part."""
    imag: str | None = None
    """The imaginary part."""
    magnitude: str | None = None
    """The magnitude, not in decibels."""
    phase: str | None = None
    """The phase in radians."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = [key for key, name in self if name is not None]
        if given not in (["variable"], ["real", "imag"], ["magnitude", "phase"]):
            raise ValueError("name one variable, or `real` and `imag`, or `magnitude` and `phase`")
        return self


class Positions(TableFile):
    """A table, or a variable with one row or column per position."""

    variable: str | None = None
    """A variable in the data file, or in the array file at `path`."""
    height: float | None = None
    """Metres, where there is no z."""

    @model_validator(mode="after")
    def _name_a_source(self) -> Self:
        if not (self.path or self.variable):
            raise ValueError("give a table as `path`, or a `variable`")
        return self


class Anchors(Positions):
    """Where the anchors are. The rows follow the anchor axis, unless `names` says otherwise."""

    names: tuple[Name, ...] | None = None
    """The anchor of each channel. It picks and orders a table's rows, and names a variable's."""


class Truth(Positions):
    """Where the agent was. Without times of its own, it has one position per snapshot."""

    time: Duration | None = None
    """The variable or the column with its times; a column of a usual name is found anyway."""
    interval: Annotated[Seconds, PositiveFloat] | None = None
    """Seconds between positions that have no times."""
    offset: Literal["start", "estimate"] | Seconds = 0.0
    """Seconds to add to its times; `start` if both began together; `estimate` to use Doppler."""
    max_gap: PositiveFloat | None = None
    """The longest gap [s] to interpolate across; null is 1 s or five usual steps, if longer."""


class ArraysSpec(Spec):
    """Channel measurements in MATLAB, HDF5, netCDF or NumPy files."""

    format: str = "arrays"
    """Which reader to use."""
    path: Files
    """One file; or one per anchor, as a list or with {anchor} in place of the anchor's name."""
    csi: Annotated[Channel, shorthand(Channel)] | None = None
    """The channel's variable, such as `data.H` or `rx({anchor}).H`; a .npy file needs none."""
    axes: tuple[str | NonNegativeInt, ...]
    """Its axes in order: time, anchor, subcarrier or delay, ri. A number picks that index."""
    phase_sign: Literal[-1, 1] = -1
    """A path of length d turns the phase by phase_sign × 2π d / λ."""
    carrier_frequency: Frequency | None = None
    """The carrier; null takes the middle of an absolute `frequency`."""
    subcarrier_spacing: Frequency | None = None
    """Between neighbouring subcarriers."""
    sample_rate: Frequency | None = None
    """The spacing times the length of the subcarrier axis; or the rate of the delay taps."""
    frequency: Frequency | None = None
    """The variable with each subcarrier's frequency, absolute or from the carrier."""
    order: Literal["ascending", "descending", "fft"] = "ascending"
    """Of evenly spaced subcarriers; `fft` begins at the carrier."""
    subcarriers: tuple[tuple[int, int], ...] | None = None
    """Where some are not stored: [first, last] of each stored run, in spacings from the carrier."""
    guard: tuple[NonNegativeInt, NonNegativeInt] = (0, 0)
    """How many subcarriers to leave out at the lower and the upper edge of the band."""
    drop: tuple[int, ...] = ()
    """Further subcarriers to leave out, in spacings from the carrier; [0] is the DC carrier."""
    first_delay: Seconds = 0.0
    """The delay [s] of an impulse response's first tap."""
    time: Duration | None = None
    """The variable with each snapshot's time."""
    interval: Duration | None = None
    """Between snapshots, if they have no times."""
    anchors: Annotated[Anchors, shorthand(Anchors)]
    """The anchors' positions."""
    truth: Annotated[Truth, shorthand(Truth)] | None = None
    """The agent's true positions."""
    origin: Literal["measured", "simulated"] = "measured"
    """What tables and figures call the data."""

    @field_validator("axes")
    @classmethod
    def _check_axes(cls, axes: tuple[str | int, ...]) -> tuple[str | int, ...]:
        check_axes(axes)
        return axes

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if not self.path:
            raise ValueError("`path` names no file")
        if (self.time is None) == (self.interval is None):
            raise ValueError("give either `time`, a variable, or `interval`, such as `5 ms`")
        for key, other in (("time", "interval"), ("frequency", "subcarrier_spacing")):
            if (quantity := getattr(self, key)) and not quantity.variable:
                raise ValueError(f"`{key}` names a variable; a number goes in `{other}`")
        grids = sum(map(bool, (self.subcarrier_spacing, self.sample_rate, self.frequency)))
        if grids > 1 or (not grids and {"subcarrier", "delay"} & set(self.axes)):
            raise ValueError("give one of `subcarrier_spacing`, `sample_rate` and `frequency`")
        if not (self.carrier_frequency or self.frequency):
            raise ValueError("give `carrier_frequency`, such as `3.75 GHz`")
        reordered = self.order != "ascending"
        if "delay" in self.axes and (self.frequency or self.subcarriers or reordered):
            raise ValueError("an impulse response takes no `frequency`, `subcarriers` or `order`")
        if self.first_delay and "delay" not in self.axes:
            raise ValueError("`first_delay` needs an axis `delay`")
        if self.subcarriers and (reordered or not self.subcarrier_spacing):
            raise ValueError("`subcarriers` needs `subcarrier_spacing`, and replaces `order`")
        if self.frequency and reordered:
            raise ValueError("`frequency` says each subcarrier's place; leave out `order`")
        return self


def check_axes(axes: tuple[str | int, ...]) -> None:
    """Raise a ValueError unless the names can describe a channel."""
    for axis in axes:
        if isinstance(axis, str) and axis not in AXES:
            raise ValueError(unknown_name("axis", axis, list(AXES)))
    bands = axes.count("subcarrier") + axes.count("delay")
    if axes.count("time") != 1 or bands > 1 or axes.count("ri") > 1:
        raise ValueError("name `time` once, and `ri` and `subcarrier` or `delay` at most once")
