"""The multipath study's ray-traced hall. These need the extra `raytracing` and LLVM."""

import numpy as np
import pytest

from directpos.raytracing.settings import RayTracingSettings
from directpos.raytracing.tracer import trace
from directpos.studies.multipath.scene import simulate
from directpos.studies.multipath.settings import Scene, TracedHall
from directpos.studies.multipath.traced_hall import clutter, simulate_traced

pytestmark = pytest.mark.usefixtures("sionna")


def test_the_traced_direct_ray_is_the_ideal_halls():
    quiet = dict.fromkeys(["dense_db", "noise_db", "port_error_db"], -200)
    scene = Scene(bounces=0, snapshots=100, word_width=0.3, subcarriers=5, **quiet)
    hall = TracedHall(furniture=0, pattern_error_db=-200, tracing={"depth": 0, "step": 0.2})
    traced = simulate_traced(scene, hall, np.random.default_rng(0)).recording.read(0, 100)
    ideal = simulate(scene, np.random.default_rng(0)).recording.read(0, 100)
    assert np.linalg.norm(traced - ideal) < 0.02 * np.linalg.norm(ideal)


def test_among_many_edges_there_is_still_one_direct_ray():
    scene, rng = Scene(), np.random.default_rng(70)
    rng.normal(size=10_120)  # leads to a layout in which Sionna reports 33 direct rays
    room = {"x": [0, 20], "y": [0, 36], "z": [0, 7.5]}
    settings = RayTracingSettings(
        scene={"boxes": [room, *clutter(scene, TracedHall(), rng)]},
        anchors=[scene.station],
        route={"waypoints": [[11.1, 24.7, 1.1], [11.1, 23.8, 1.1]], "closed": False},
        duration=2,
    )
    length = trace(settings)["length"].values[0, 0]
    assert np.sum(np.abs(length - np.linalg.norm([4.1, 16.7, 0.32])) < 0.01) == 1
