import numpy as np
import pytest

import closed_form
from closed_form import circle, rmse, track, values, with_values
from directpos.formats.recording import open_recording
from directpos.tracking.coherent.settings import CoherentSettings
from directpos.tracking.running import run_method
from directpos.tracking.windowing import window_recording


def test_a_start_from_rest_and_a_stop_are_bridged_by_the_phase():
    def halting(time):
        fine = np.arange(0, 18, 0.005)
        rate = np.clip((fine - 2) / 1.5, 0, 1) * np.clip((np.abs(fine - 10) - 1.5) / 1.5, 0, 1)
        return circle(np.interp(time, fine, np.cumsum(rate) * 0.005))

    assert rmse(track(closed_form.recording(18.0, path=halting), "coherent"), halting) < 0.03


def test_leftover_frequency_offsets_are_estimated_with_the_track():
    recording = closed_form.recording(20.0)
    offsets = np.random.default_rng(0).normal(0, 0.08, 8)
    turn = np.exp(2j * np.pi * np.outer(recording.time, offsets))[..., None]
    drifting = with_values(recording, values(recording) * turn)
    fitted, ignored = (rmse(track(drifting, "coherent", frequency_error=e)) for e in (0.1, 0))
    assert fitted < 0.02
    assert fitted < ignored / 2


@pytest.mark.parametrize("name", ["raytraced/aisle", "raytraced/loop", "sites/factory"])
def test_halls_traced_by_another_program(shared_data, name):
    with open_recording(shared_data / f"{name}.nc") as recording:
        [found] = run_method(window_recording(recording), "coherent", CoherentSettings())

    def truth(time):
        return np.column_stack(
            [np.interp(time, recording.time, x) for x in recording.true_position.T]
        )

    assert rmse(found, truth, after=10) < 0.05
