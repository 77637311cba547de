"""Save arrays with other people's writers, and import them as a user would."""

from dataclasses import replace

import h5py
import hdf5storage
import netCDF4
import numpy as np
import scipy.io
import yaml

from directpos.cli import main
from directpos.formats.recording import open_recording


def _hdf5(**options):
    def save(path, arrays):
        with h5py.File(path, "w") as file:
            for name, values in arrays.items():
                file.create_dataset(name, data=values, **options)

    return save


def _netcdf(version):
    def save(path, arrays):
        with netCDF4.Dataset(path, "w", format=version, auto_complex=version == "NETCDF4") as file:
            for name, values in arrays.items():
                axes = [f"{name}_{axis}" for axis in range(values.ndim)]
                for axis, size in zip(axes, values.shape, strict=True):
                    file.createDimension(axis, size)
                file.createVariable(name, values.dtype, axes)[:] = values

    return save


def _npz(save, order):
    return lambda path, arrays: save(
        path, **{k: np.asarray(v, order=order) for k, v in arrays.items()}
    )


WRITERS = {
    "v5.mat": scipy.io.savemat,
    "v7.mat": lambda path, arrays: scipy.io.savemat(path, arrays, do_compression=True),
    "v73.mat": lambda path, arrays: hdf5storage.savemat(
        str(path), arrays, store_python_metadata=False, truncate_existing=True
    ),
    "plain.h5": _hdf5(),
    "gzip.h5": _hdf5(compression="gzip"),
    "four.nc": _netcdf("NETCDF4"),
    "classic.nc": _netcdf("NETCDF3_CLASSIC"),
    "plain.npz": _npz(np.savez, "C"),
    "fortran.npz": _npz(np.savez_compressed, "F"),
}


def run_import(folder, spec):
    """The exit status of `directpos import`, which writes out.nc."""
    (folder / "spec.yaml").write_text(yaml.safe_dump(spec))
    return main(["import", str(folder / "spec.yaml"), "--out", str(folder / "out.nc")])


def imported(folder, spec):
    """The recording that a spec gives, and all its values."""
    assert run_import(folder, spec) == 0
    with open_recording(folder / "out.nc") as recording:
        csi = recording.read(0, len(recording.time))
    return replace(recording, read=lambda start, stop: csi[start:stop]), csi
