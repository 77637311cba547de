"""The study's statistics, from its trials."""

import numpy as np
import xarray as xr

from directpos.arrays import Floats, Integers
from directpos.evaluation.bootstrap import bootstrap_interval


def scored_errors(trials: xr.Dataset, method: str, nodes: int, burn_in: int) -> Floats:
    """Position errors [m] after the burn-in, (realization, sample). An unlocated node's is ∞."""
    error = trials["error"].loc[{"method": method, "nodes": nodes}].values[:, burn_in:]
    if trials.attrs["case"] == "anchor-free":
        error = error[..., :nodes]
    return np.where(np.isnan(error), np.inf, error).reshape(len(error), -1)


def percentile_90(errors: Floats) -> float:
    return float(np.quantile(errors, 0.9, method="inverted_cdf"))


def percentile_ratio(errors: Floats, others: Floats) -> tuple[float, float, float]:
    """The ratio of two 90th percentiles, and its 95% interval over the networks they share."""

    def ratio(drawn: Integers) -> float:
        return percentile_90(errors[drawn]) / percentile_90(others[drawn])

    return ratio(np.arange(len(errors))), *bootstrap_interval(ratio, len(errors))


def network_rmse(trials: xr.Dataset) -> xr.DataArray:
    """Root-mean-square error [m] over the six nodes, (realization, method, time)."""
    offset = trials["position"] - trials["true_position"]
    return (offset**2).sum("xy", skipna=False).mean("node", skipna=False) ** 0.5
