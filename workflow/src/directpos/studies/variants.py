"""A trial holds the improved filter's results, and the published one's under a prefix."""

import xarray as xr

from directpos.studies.study import Variant

PUBLISHED = "published_"


def variants(trials: xr.Dataset) -> dict[Variant, xr.Dataset]:
    """Each variant's results under the plain names. Trials of the first release hold only one."""
    published = {
        str(name).removeprefix(PUBLISHED): values
        for name, values in trials.data_vars.items()
        if str(name).startswith(PUBLISHED)
    }
    if not published:
        return {"improved": trials}
    return {"published": trials.assign(published), "improved": trials}
