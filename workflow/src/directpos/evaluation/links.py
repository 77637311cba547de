"""Tables on the links: how hard a simulated hall is, and how well the estimators read it."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from directpos.arrays import Floats
from directpos.evaluation.metrics import longest_stretch

HeaderAndRows = tuple[list[str], list[list[str]]]

OFFSETS = {"delay_offset": ("delay", "ns", 1e9), "frequency_offset": ("frequency", "Hz", 1.0)}
"""A calibrated variable's name in words, the unit to show it in, and the factor to that unit."""


def _spread(values: Floats, form: str) -> str:
    if not values.size:
        return "-"
    low, middle, high = np.nanquantile(values, [0.1, 0.5, 0.9], method="nearest")
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"


def link_table(links: Mapping[str, xr.Dataset]) -> HeaderAndRows:
    """For each simulated track, medians with their 10th and 90th percentiles."""
    rows = []
    for track, own in links.items():
        clear, share = own["clear"].values.astype(bool), own["direct_share"].values
        count = clear.sum(axis=1)
        rows.append(
            [
                track,
                f"{_spread(count, 'd')} of {clear.shape[1]}",
                f"{np.mean(count == 0):.0%}",
                f"{longest_stretch(own['time'].values, count == 0):.1f} s",
                _spread(share[clear], ".0%"),
                _spread(share[~clear], ".0%"),
            ]
        )
    header = ["Track", "Clear links", "Time with none", "Longest such stretch"]
    return [*header, "Direct share, clear", "Direct share, blocked"], rows


def offset_errors(corrections: xr.Dataset, links: xr.Dataset, name: str) -> Floats:
    """What calibration found minus what the simulator planted, by anchor, in `OFFSETS`' unit."""
    return (corrections[name].values - links[name].values) * OFFSETS[name][2]


def calibration_table(
    corrections: Mapping[str, xr.Dataset], links: Mapping[str, xr.Dataset]
) -> HeaderAndRows:
    """For each track and offset: its range, how sure calibration was, and how right, if known."""
    rows = []
    for track, found in corrections.items():
        for name, (words, unit, factor) in OFFSETS.items():
            values, std = found[name].values * factor, found[f"{name}_std"].values * factor
            row = [track, f"{words} [{unit}]", "not estimated", "-"]
            if np.isfinite(std).any():
                row[2:] = f"{values.min():.3g} to {values.max():.3g}", f"{np.nanmedian(std):.2g}"
            if track in links:
                error = np.abs(offset_errors(found, links[track], name))
                row += [f"{np.median(error):.2g}", f"{error.max():.2g}"]
                row.append(f"{np.sum(error <= 2 * std)} of {len(error)}")
            rows.append(row + ["-"] * (7 - len(row)))
    header = ["Track", "Offset", "Found", "Median stated σ"]
    return [*header, "Median error", "Largest error", "Within 2σ"], rows


def truly_clear(score: xr.Dataset, links: xr.Dataset) -> xr.DataArray:
    """Whether each of a score's links was clear in the simulator, at the score's instants."""
    clear = links["clear"].astype(bool).sel(time=score["time"].values, method="nearest")
    return clear.sel(anchor=score["link"].values) if "link" in score.coords else clear


def judgement_table(scores: Sequence[xr.Dataset], links: Mapping[str, xr.Dataset]) -> HeaderAndRows:
    """How often a link is given a probability over one half, when it is clear and when blocked."""
    rows = []
    for score in scores:
        if "clear_probability" in score and (track := score.attrs["track"]) in links:
            eligible = score["eligible"].values
            judged = score["clear_probability"].values[eligible] > 0.5
            clear = truly_clear(score, links[track]).values[eligible]
            shares = [f"{judged[of].mean():.0%}" if of.any() else "-" for of in (clear, ~clear)]
            rows.append([track, score.attrs["method"], *shares])
    return ["Track", "Method", "Clear links judged clear", "Blocked links judged clear"], rows
