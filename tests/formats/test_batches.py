import numpy as np
import pytest
import xarray as xr

from directpos.errors import InputError
from directpos.formats.batches import join_batches
from directpos.formats.netcdf import read_dataset, write_dataset


@pytest.fixture
def whole():
    values = np.random.default_rng(0).normal(size=(7, 3))
    values[2, 1] = np.nan
    return xr.Dataset(
        {
            "error": (("realization", "time"), values, {"units": "m"}),
            "turned": (("time", "realization"), values.T > 0),
            "verdict": ("realization", list("abcdefg")),
            "bound": ("time", [1.0, 2.0, 3.0]),
            "scale": 2.5,
        },
        {"realization": range(7), "time": [0.0, 0.5, 1.0]},
        {"method": "paper"},
    )


def stored(folder, *parts):
    for number, part in enumerate(parts):
        write_dataset(folder / f"{number}.nc", part, "trials")
    return [folder / f"{number}.nc" for number in range(len(parts))]


def test_overlapping_batches_in_any_order_give_the_whole(whole, tmp_path):
    parts = (whole.isel(realization=slice(*ends)) for ends in ((4, 7), (0, 2), (1, 4)))
    join_batches(stored(tmp_path, *parts), tmp_path / "all.nc", 6, {})
    joined = read_dataset(tmp_path / "all.nc", "trials")
    xr.testing.assert_equal(joined, whole.isel(realization=slice(6)))
    assert (joined["turned"].dtype, joined["error"].units, joined.method) == (bool, "m", "paper")


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"realization": [3]}, "realization 2 is in none"),
        ({"realization": [2, 3], "time": [0]}, "`error` does not fit"),
    ],
)
def test_batches_that_do_not_add_up_are_refused(whole, tmp_path, second, message):
    files = stored(tmp_path, whole.isel(realization=[0, 1]), whole.isel(second))
    with pytest.raises(InputError, match=message):
        join_batches(files, tmp_path / "all.nc", 4, {})
    assert sorted(tmp_path.iterdir()) == files
