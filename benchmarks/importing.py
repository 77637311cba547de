"""Peak memory and CPU time of `directpos import` on large files with the paper's 12 x 449 links.

    ./run python benchmarks/importing.py [--gigabytes 5] [LAYOUT...]

It needs four times that size in the temporary folder.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import savemat

from directpos.formats.recording import open_recording

ANCHORS, SUBCARRIERS = 12, 449
LAYOUTS = ("v7.3", "v7.3-compressed", "v5-per-anchor", "npz-unsorted")
# Time varies fastest in the MATLAB files, which is the worst order for reading by snapshot.
AXES = ["time", "anchor", "subcarrier"]


def links(snapshots: int, anchor: int) -> np.ndarray:
    """(subcarrier, time). Each value tells where it belongs."""
    return np.arange(snapshots) + 1j * (anchor * SUBCARRIERS + np.arange(SUBCARRIERS))[:, None]


def write(layout: str, folder: Path, snapshots: int) -> dict[str, Any]:
    """Save complex doubles, and return the keys of the spec that depend on the layout."""
    if layout == "v5-per-anchor":
        for anchor in range(ANCHORS):
            savemat(folder / f"rx{anchor + 1}.mat", {"H": links(snapshots, anchor).T})
        return {"path": "rx{anchor}.mat", "axes": ["time", "subcarrier"], "interval": 1}
    if layout == "npz-unsorted":
        time = np.random.default_rng(1).permutation(snapshots)
        rows = np.empty((snapshots, ANCHORS, SUBCARRIERS), complex)
        for anchor in range(ANCHORS):
            rows[:, anchor] = links(snapshots, anchor).T[time]
        np.savez(folder / "a.npz", H=rows, t=time)
        return {"path": "a.npz", "axes": AXES, "time": "t"}
    parts = np.dtype([("real", "f8"), ("imag", "f8")])
    packing = {"compression": 1} if layout.endswith("compressed") else {}
    with h5py.File(folder / "a.mat", "w", userblock_size=512) as file:
        shape = (SUBCARRIERS, ANCHORS, snapshots)
        stored = file.create_dataset("H", shape, parts, chunks=(1, 1, snapshots), **packing)
        for anchor in range(ANCHORS):
            stored[:, anchor] = links(snapshots, anchor).view(parts)
    with (folder / "a.mat").open("r+b") as header:
        header.write(b"MATLAB 7.3 MAT-file")
    return {"path": "a.mat", "axes": AXES, "interval": 1}


def measure(layout: str, snapshots: int, folder: Path) -> str:
    # Written by another process, because a child inherits its parent's peak memory.
    with ProcessPoolExecutor(1) as pool:
        spec = pool.submit(write, layout, folder, snapshots).result()
    np.save(folder / "anchors.npy", np.zeros((ANCHORS, 3)))
    spec |= {"csi": "H", "anchors": "anchors.npy"}
    spec |= {"carrier_frequency": 3.75e9, "subcarrier_spacing": 78_125}
    command = ["-m", "directpos", "import", "--spec-json", json.dumps(spec), "--out", "out.nc"]
    child = subprocess.Popen([sys.executable, *command], cwd=folder, stdout=subprocess.DEVNULL)
    usage = os.wait4(child.pid, 0)[2]
    with open_recording(folder / "out.nc") as recording:
        last = recording.read(snapshots - 1, snapshots).ravel()
    np.testing.assert_array_equal(last, snapshots - 1 + 1j * np.arange(ANCHORS * SUBCARRIERS))
    return (
        f"| {layout} | {usage.ru_maxrss * 1.024e-3:.0f} | {usage.ru_utime + usage.ru_stime:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", nargs="*", metavar="LAYOUT", help=", ".join(LAYOUTS))
    parser.add_argument("--gigabytes", type=float, default=5.0, help="before any compression")
    arguments = parser.parse_args()
    snapshots = round(arguments.gigabytes * 1e9 / (16 * ANCHORS * SUBCARRIERS))
    print("| layout | peak memory [MB] | CPU time [s] |\n|---|---|---|")
    for layout in arguments.layouts or LAYOUTS:
        with tempfile.TemporaryDirectory() as folder:
            print(measure(layout, snapshots, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
