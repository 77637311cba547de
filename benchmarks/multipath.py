"""What the path tracker gains by never forming its Jacobian. All is simulated.

./run python benchmarks/multipath.py
"""

import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from directpos.seeding import named_generator
from directpos.studies.multipath.paths.dense import DenseMultipath
from directpos.studies.multipath.paths.model import AntennaArray, ChannelModel
from directpos.studies.multipath.scene import PATCHES, simulate
from directpos.studies.multipath.settings import Scene

PATHS = 24


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def kronecker_gain() -> None:
    """Against only the last product, Dᴴ R⁻¹ D, for a Jacobian that is given already whitened."""
    rng = named_generator(1, "kronecker")
    recording = simulate(Scene(), rng).recording
    array = AntennaArray(recording.anchor_position, recording.wavelength, PATCHES)
    model = ChannelModel(array, recording.frequency)
    paths, snapshot = rng.normal(size=(model.parameters, PATHS)), recording.read(0, 1)[0]
    whitener = DenseMultipath(1.0, 17.0, 25.0, 0.03).whitener(recording.frequency)
    jacobian = rng.normal(size=(snapshot.size, paths.size, 2)) @ [1, 1j]
    ours = cpu_seconds(lambda: model.linearise(paths, snapshot, whitener), 100)
    full = cpu_seconds(lambda: jacobian.conj().T @ jacobian, 10)
    print(
        f"{PATHS} paths: {1e3 * ours:.2f} ms against {1e3 * full:.1f} ms, {full / ours:.0f} times"
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        kronecker_gain()
