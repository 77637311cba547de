"""The paper's figures, drawn from the study's simulated trials."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from directpos.evaluation import style
from directpos.studies.network.bounds import cramer_rao, ziv_zakai
from directpos.studies.network.scenarios import radio_band
from directpos.studies.network.scores import network_rmse, percentile_90, scored_errors
from directpos.studies.network.settings import LABELS, NO_MULTIPATH, NetworkSettings

_LOOKS = {
    "diploc": (style.BLUE, "o"),
    "diploc-multipath": (style.VERMILION, "s"),
    "strongest-peak": (style.ORANGE, "^"),
    "first-peak": (style.SKY, "v"),
    "sage": (style.GREEN, "D"),
    "zzb": (style.PURPLE, "x"),
    NO_MULTIPATH: (style.GREY, "."),
}


def errors_by_size(settings: NetworkSettings, results: Mapping[str, xr.Dataset]) -> Figure:
    """Figs. 4 and 5: the 90th-percentile error against the number of nodes."""
    figure, axes = style.new_figure(columns=2, row_height=3.0, sharey=True)
    titles = {"terminal": "One terminal among base stations", "anchor-free": "Anchor-free"}
    for panel, (case, title) in zip(axes[0], titles.items(), strict=True):
        for method in results[case]["method"].values:
            errors = (
                scored_errors(results[case], method, nodes, settings.burn_in)
                for nodes in settings.nodes
            )
            _curve(panel, method, settings.nodes, [percentile_90(error) for error in errors])
        panel.set(title=style.titled(title, "simulated"), xlabel="nodes", xticks=settings.nodes)
        style.log_scale(panel)
    axes[0, 0].set_ylabel("90th-percentile position error [m]")
    _legend_below(figure, axes[0, 0], 4)
    return figure


def ranging_errors(settings: NetworkSettings, results: Mapping[str, xr.Dataset]) -> Figure:
    """Fig. 7, and beside it each ranging method's error at set SNRs."""
    figure, axes = style.new_figure(columns=3, row_height=2.7, sharey=True)
    error = results["ranging"]["error"]
    rmse = (error**2).mean(["realization", "link"]) ** 0.5
    titles = {"direct": "RMSE, one path", "multipath": "RMSE, multipath"}
    for panel, (channel, title) in zip(axes[0], titles.items(), strict=False):
        for method in rmse["method"].values:
            _curve(panel, method, rmse["snr_db"], rmse.loc[channel, method])
        _bounds(panel, settings, settings.side)
        panel.set(title=style.titled(title, "simulated"), xlabel="SNR [dB]")

    panel, six = axes[0, 2], results["six-node"]
    panel.scatter(
        six["snr_db"], abs(six["range_error"]), 1, style.ORANGE, lw=0, alpha=0.3, rasterized=True
    )
    _bounds(panel, settings, settings.locator.max_range or radio_band(settings.radio).period)
    panel.set(title=style.titled("Six nodes, each error", "simulated"), xlabel="estimated SNR [dB]")
    style.log_scale(panel)
    axes[0, 0].set(ylabel="ranging error [m]", ylim=(0.005, 200))
    _legend_below(figure, axes[0, 0], 6)
    return figure


def six_nodes(trials: xr.Dataset) -> Figure:
    """Figs. 8 and 9: the first run's trajectory, and the network's error over all runs."""
    figure, axes = style.new_figure(columns=2, row_height=2.9)
    plan, course = axes[0]
    first = trials.isel(realization=0)
    truth, estimate = (
        first["true_position"].values,
        first["position"].loc[{"method": "diploc"}].values,
    )
    plan.plot(*estimate.reshape(-1, 2).T, ".", color=style.BLUE, ms=2, label=LABELS["diploc"])
    plan.plot(*truth[:, -1].T, color=style.TRUTH_COLOUR, lw=0.6, label="true path")
    plan.plot(
        *truth[0, :-1].T, "o", color=style.TRUTH_COLOUR, mfc="none", ms=8, label="still nodes"
    )
    plan.set(xlabel="x [m]", ylabel="y [m]", aspect="equal")
    plan.set_title(style.titled("Six nodes, first run, aligned", "simulated"))
    plan.legend(loc="lower center", ncols=3, bbox_to_anchor=(0.5, -0.3))

    rmse = (network_rmse(trials) ** 2).mean("realization", skipna=False) ** 0.5
    for method in ("zzb", "diploc", "diploc-multipath"):
        colour, label = _LOOKS[method][0], LABELS[method]
        course.plot(rmse["time"], rmse.loc[{"method": method}], color=colour, label=label)
    course.axhline(1.0, color=style.GREY, ls=":")
    course.set(xlabel="time [s]", ylabel="RMSE over the nodes [m]", ylim=(0, None))
    course.set_title(style.titled(f"Over {trials.sizes['realization']} runs", "simulated"))
    course.legend()
    return figure


def _curve(panel: Axes, method: str, x: object, y: object) -> None:
    colour, marker = _LOOKS[method]
    panel.plot(
        np.asarray(x), np.asarray(y), color=colour, marker=marker, ms=3, label=LABELS[method]
    )


def _bounds(panel: Axes, settings: NetworkSettings, reach: float) -> None:
    band, snr_db = radio_band(settings.radio), np.linspace(0, 50, 101)
    snr = 10 ** (snr_db / 10)
    panel.plot(snr_db, np.sqrt(ziv_zakai(band, snr, reach)), "k-", lw=0.8, label="Ziv-Zakai")
    panel.plot(snr_db, np.sqrt(cramer_rao(band, snr)), "k--", lw=0.8, label="Cramér-Rao")


def _legend_below(figure: Figure, panel: Axes, columns: int) -> None:
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
