"""RMSE against the value of a swept setting."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from directpos.arrays import Floats
from directpos.evaluation import style
from directpos.evaluation.markup import csv_rows
from directpos.evaluation.plots.panels import label, panel_grid, shared_legend

Row = dict[str, str]

_AXIS_LABELS = {
    "anchors": "anchors used",
    "bandwidth": "bandwidth [MHz]",
    "noise": "added noise over the median link [dB]",
    "noise_db": "added noise over the median link [dB]",
    "window": "window [snapshots]",
}
_TICK_UNITS = {"bandwidth": 1e6}


def read_sweeps(path: Path) -> dict[str, list[Row]]:
    """The rows of `sweeps.csv`, as text, by the name of their sweep."""
    return _grouped(csv_rows(path.read_text(encoding="utf-8")), "sweep")


def _grouped(rows: Sequence[Row], *keys: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault("/".join(row[key] for key in keys), []).append(row)
    return groups


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def sweep_table(name: str, rows: Sequence[Row]) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table of the RMSE [m], with one column for each value."""
    values = list(_grouped(rows, "value"))
    body = []
    for own in _grouped(rows, "dataset", "track", "method").values():
        first, rmse = own[0], {row["value"]: _number(row["rmse_m"]) for row in own}
        cells = [f"{rmse.get(value, math.nan):.3f}".replace("nan", "-") for value in values]
        body.append(
            [f"{first['dataset']}/{first['track']}", first["origin"], first["method"], *cells]
        )
    return ["Track", "Data", f"Method, by {name}", *values], body


def plot_sweep(name: str, rows: Sequence[Row]) -> Figure:
    """One panel per track, one line per method. Values that are not numbers are categories."""
    values = list(_grouped(rows, "value"))
    numbers = np.array([_number(value) for value in values])
    numeric = bool(np.isfinite(numbers).all())
    methods = list(_grouped(rows, "method"))
    tracks = _grouped(rows, "dataset", "track")
    figure, panels = panel_grid(len(tracks), 3, 2.4, sharey=True)
    for axes, (track, group) in zip(panels, tracks.items(), strict=True):
        for method, own in _grouped(group, "method").items():
            index = np.array([values.index(row["value"]) for row in own])
            beside = 0.12 * (methods.index(method) - (len(methods) - 1) / 2)
            _draw_method(axes, numbers[index] if numeric else index + beside, own, joined=numeric)
        if numeric:
            if numbers.min() > 0 and numbers.max() >= 8 * numbers.min():
                style.log_scale(axes, "x")
            unit = _TICK_UNITS.get(name, 1.0)
            axes.set_xticks(numbers, [f"{number / unit:g}" for number in numbers])
            axes.set_xticks([], minor=True)
            axes.set_xlabel(_AXIS_LABELS.get(name, label(name)))
        else:
            axes.set_xticks(range(len(values)), [label(value) for value in values])
            axes.set(xlabel=label(name), xlim=(-0.5, len(values) - 0.5))
        if any(_number(row["rmse_m"]) > 0 for row in rows):
            style.log_scale(axes)
        axes.set_title(style.titled(label(track), group[0]["origin"]))
    panels[0].set_ylabel("planar RMSE [m]")
    if any(_number(row["lost_realizations"]) > 0 for row in rows):
        panels[-1].plot([], [], "o", color=style.GREY, mfc="white", label="some realizations lost")
    shared_legend(figure)
    return figure


def _draw_method(axes: Axes, place: Floats, rows: Sequence[Row], *, joined: bool) -> None:
    order = np.argsort(place)
    rmse, low, high, lost = (
        np.array([_number(row[key]) for row in rows])[order]
        for key in ("rmse_m", "rmse_low_m", "rmse_high_m", "lost_realizations")
    )
    place, method = place[order], rows[0]["method"]
    colour = style.method_colour(method)
    axes.vlines(place, low, high, color=colour)
    axes.plot(place, rmse, "o-" if joined else "o", color=colour, label=method)
    axes.plot(place[lost > 0], rmse[lost > 0], "o", color=colour, mfc="white")
