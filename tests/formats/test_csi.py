import netCDF4
import numpy as np
import pytest

from directpos.formats.csi import csi_reader


@pytest.mark.parametrize(
    ("kind", "fill", "attributes"),
    [
        ("f4", None, {}),
        ("f4", np.nan, {}),
        ("f4", -999.0, {}),
        (">f4", None, {}),
        ("i2", None, {}),
        ("i2", -32768, {"scale_factor": np.float32(0.05)}),
        ("i2", 0, {"scale_factor": 0.05}),
        ("i2", 5, {"scale_factor": 0.05, "add_offset": 1.0}),
        ("f8", None, {}),
    ],
)
def test_values_are_those_that_the_library_decodes(tmp_path, kind, fill, attributes):
    path, sizes = tmp_path / "csi.nc", {"time": 9, "anchor": 1, "subcarrier": 3, "ri": 2}
    with netCDF4.Dataset(path, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        endian = "big" if ">" in kind else "native"
        csi = file.createVariable("csi", kind, tuple(sizes), fill_value=fill, endian=endian)
        csi.setncatts(attributes)
        csi[:7] = np.random.default_rng(0).normal(0, 50, (7, 1, 3, 2))  # the rest is not written
    with netCDF4.Dataset(path) as file:
        parts = file["csi"][:].astype(np.float32).filled(np.nan)
        read = csi_reader(path, file["csi"])
        assert np.isnan(read(7, 9)).all()
        for start, stop in ((0, 7), (3, 4), (5, 20), (4, 4)):
            np.testing.assert_array_equal(read(start, stop), parts[start:stop].view("c8")[..., 0])
