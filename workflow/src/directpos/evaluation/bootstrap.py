"""95% percentile intervals, by resampling whole realizations.

They show how much a figure depends on the estimator's random numbers, not on the recording.
One realization gives no interval: both ends are NaN.
"""

from collections.abc import Callable

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.seeding import named_generator

_RESAMPLES = 2000


def bootstrap_interval(statistic: Callable[[Integers], float], count: int) -> tuple[float, float]:
    """The interval of `statistic`, which is given `count` indices drawn with replacement."""
    if count < 2:
        return np.nan, np.nan
    generator = named_generator(0, "bootstrap")
    values = [statistic(generator.integers(count, size=count)) for _ in range(_RESAMPLES)]
    low, high = np.quantile(values, [0.025, 0.975], method="nearest")
    return float(low), float(high)


def rmse_interval(mean_squares: Floats) -> tuple[float, float]:
    """The interval of the RMSE, from each realization's mean squared error."""
    values = np.asarray(mean_squares, float)
    return bootstrap_interval(lambda drawn: np.sqrt(values[drawn].mean()), len(values))


def median_interval(errors: Floats) -> tuple[float, float]:
    """The interval of the median of all `errors` (realization, instant), to 0.1% in rank."""
    levels = np.quantile(errors, np.linspace(0, 1, 1001), method="nearest")
    share_below = np.array([np.sort(row).searchsorted(levels, "right") for row in errors])
    share_below = share_below / errors.shape[1]

    def median(drawn: Integers) -> float:
        weights = np.bincount(drawn, minlength=len(drawn)) / len(drawn)
        return levels[np.argmax(weights @ share_below >= 0.5)]

    return bootstrap_interval(median, len(errors))
