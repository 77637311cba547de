"""One set of estimates: the track from above with its uncertainty, and errors over time."""

import io
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from directpos.arrays import Floats
from directpos.errors import InputError
from directpos.evaluation import metrics, style
from directpos.evaluation.plots.floor import FloorPlan
from directpos.evaluation.plots.panels import label, shared_legend
from directpos.formats.recording import Recording

_ELLIPSES = 40
_MOST_REALIZATIONS = 20
_RADIUS_95 = np.sqrt(-2 * np.log(0.05))  # standard deviations, in the plane


class _Picture(Figure):
    """A notebook shows this without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=130)
        return picture.getvalue()


def plot_estimates(estimates: xr.Dataset, recording: Recording | None) -> Figure:
    """The first realization stands out, with its 95% ellipses. The user's style is left alone."""
    time, position = estimates["time"].values, estimates["position"].values[:_MOST_REALIZATIONS]
    if not np.isfinite(position[..., :2]).any():
        raise InputError("the estimates hold no known position, so there is nothing to draw")
    truth = _truth(time, recording)
    spread = estimates["covariance"].values[0, :, :2, :2] if "covariance" in estimates else None
    anchors = estimates.get("anchor_position", xr.DataArray(np.empty((0, 3)))).values
    plan = FloorPlan(anchors, None)
    if recording:
        plan = FloorPlan(recording.anchor_position, recording.attributes.get("floor_plan"))
    bounds = plan.bounds(position[..., :2], truth)
    method = str(estimates.attrs.get("method", "estimates"))
    origin = recording.origin if recording else estimates.attrs.get("origin", "origin unknown")
    colour = style.method_colour(method)
    heights = [min(6.6 * float(np.ptp(bounds[:, 1]) / np.ptp(bounds[:, 0])), 4.6)]
    heights += [1.3] if spread is not None or np.isfinite(truth).any() else []

    with mpl.rc_context():
        style.use_style()
        size = (style.PAGE_WIDTH, sum(heights) + 0.5 * len(heights) + 0.5)
        figure = _Picture(figsize=size, layout="constrained")
        floor, *below = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        plan.draw(floor, bounds)
        _draw_tracks(floor, position[..., :2], truth, colour, label(method))
        if spread is not None:
            ellipses = LineCollection(_ellipses(position[0, :, :2], spread), label="95% ellipse")
            ellipses.set(color=colour, alpha=0.6, linewidth=0.5)
            floor.add_collection(ellipses, autolim=False)
        title = ", ".join(label(part) for part in (estimates.attrs.get("name"), method) if part)
        floor.set(xlabel="x [m]", ylabel="y [m]", title=style.titled(title, origin))
        for axes in below:
            _draw_errors(axes, time, position[0, :, :2] - truth, spread, colour)
        if not len(plan.anchors):
            floor.lines[0].remove()
        shared_legend(figure)
        figure.draw_without_rendering()  # makes the ticks while the style holds
    return figure


def _truth(time: Floats, recording: Recording | None) -> Floats:
    if recording and (time[-1] < recording.time[0] or time[0] > recording.time[-1]):
        raise InputError(
            f"the estimates cover {time[0]:g} to {time[-1]:g} s, but the recording "
            f"{recording.time[0]:g} to {recording.time[-1]:g} s. Give the one they were made from"
        )
    if not recording or recording.true_position is None:
        return np.full((len(time), 2), np.nan)
    return metrics.truth_at(time, recording.time, recording.true_position[:, :2])


def _draw_tracks(axes: Axes, position: Floats, truth: Floats, colour: str, method: str) -> None:
    for other in position[1:]:
        axes.plot(*other.T, color=colour, linewidth=0.5, alpha=0.35, label="other realizations")
    axes.plot(*position[0].T, color=colour, linewidth=1.4, label=f"estimate of {method}")
    if np.isfinite(truth).any():
        axes.plot(*truth.T, color=style.TRUTH_COLOUR, linewidth=0.45, label="truth")
    start = position[0][np.isfinite(position[0]).all(axis=1)][:1]
    axes.plot(*start.T, "o", color=colour, mfc="white", label="first estimate")


def _ellipses(position: Floats, covariance: Floats) -> list[Any]:
    """Outlines (point, xy), at even steps in time."""
    known = np.flatnonzero(np.isfinite(covariance).all(axis=(1, 2)))
    rows = known[:: max(1, len(known) // _ELLIPSES)]
    variance, directions = np.linalg.eigh(covariance[rows].astype(float))
    angle = np.linspace(0, 2 * np.pi, 49)
    half_axes = directions * _RADIUS_95 * np.sqrt(variance.clip(0))[:, None]
    return list(position[rows, None] + (half_axes @ [np.cos(angle), np.sin(angle)]).mT)


def _draw_errors(
    axes: Axes, time: Floats, offset: Floats, covariance: Floats | None, colour: str
) -> None:
    if covariance is not None:
        half = (covariance[:, 0, 0] - covariance[:, 1, 1]) / 2
        largest = covariance[:, 1, 1] + half + np.hypot(half, covariance[:, 0, 1])
        radius = _RADIUS_95 * np.sqrt(largest.clip(0))
        axes.plot(time, radius, "--", color=colour, label="its semi-major axis")
    if np.isfinite(offset).any():
        axes.plot(time, np.hypot(*offset.T), color=style.GREY, linewidth=0.8, label="planar error")
    axes.set(xlabel="time [s]", ylabel="distance [m]")
    if any((np.asarray(line.get_ydata()) > 0).any() for line in axes.lines):
        style.log_scale(axes)
