"""The steps from a recording to the score of one method on it."""

from dataclasses import dataclass

from directpos.errors import InputError
from directpos.pipeline import layout
from directpos.pipeline.batch_steps import gather_step
from directpos.pipeline.experiments import Experiment
from directpos.pipeline.recording_steps import Source
from directpos.pipeline.settings import Config
from directpos.pipeline.steps import Step, as_json
from directpos.pipeline.tracks import Track
from directpos.provenance.digests import code_digest, short_digest
from directpos.tracking.methods import METHODS
from directpos.tracking.settings import WindowSettings


@dataclass(frozen=True)
class Chain:
    """The steps of one experiment. Other experiments share all but `score`."""

    experiment: Experiment
    recording: Step
    corrections: Step | None
    windows: Step
    score: Step


def plan_chain(experiment: Experiment, source: Source, config: Config) -> Chain:
    _check_length(experiment, source.snapshots)
    recording = source.step
    corrections = _calibrate(experiment.track, recording)
    windows = _window(experiment, recording, corrections)
    series = _track(experiment, windows, config.seed)
    output = layout.ESTIMATES.format(place=experiment.place)
    estimates = gather_step(series, output, experiment.realizations, config.batch)
    score = _evaluate(experiment, estimates, recording, corrections)
    return Chain(experiment, recording, corrections, windows, score)


def compile_step(method: str) -> Step:
    """No result depends on this step, so it is in no other's key."""
    code = code_digest(METHODS[method].module)
    return Step("compile", [layout.COMPILED.format(method=method)], code)


def animate_step(experiment: Experiment, source: Source, seed: int) -> Step:
    track, settings = experiment.track, experiment.settings.model_dump(mode="json")
    windows = _window(experiment, source.step, _calibrate(track, source.step))
    return Step(
        "animate",
        [track.path(layout.ANIMATION)],
        code_digest("directpos.cli.animate"),
        {"seed": seed, "robust": settings},
        after=[windows, source.step],
        inputs={"windows": windows.output},
        options=[f"--seed={seed}", f"--name={track.label}", "--settings-json", as_json(settings)],
        product=True,
    )


def _check_length(experiment: Experiment, snapshots: int | None) -> None:
    window = experiment.settings.window
    if snapshots and window and snapshots < window:
        raise InputError(
            f"{experiment.track.where} has {snapshots} snapshots, fewer than the window of "
            f"{window}. Lower `settings.{experiment.method}.window`, or use a longer recording"
        )


def _calibrate(track: Track, recording: Step) -> Step | None:
    if track.processing.calibration is None:
        return None
    settings = track.processing.calibration.model_dump(mode="json")
    return Step(
        "calibrate",
        [track.path(layout.CORRECTIONS)],
        code_digest("directpos.cli.calibrate"),
        settings,
        after=[recording],
        options=["--settings-json", as_json(settings)],
    )


def _window(experiment: Experiment, recording: Step, corrections: Step | None) -> Step:
    track, settings = experiment.track, experiment.window.model_dump(mode="json")
    name = "windows"
    if experiment.window != WindowSettings():
        name += f"-{short_digest(settings)}"
    return Step(
        "window",
        [track.path(layout.WINDOWS, windows=name)],
        code_digest("directpos.cli.window"),
        settings,
        after=[recording, *filter(None, [corrections])],
        inputs={"corrections": corrections.outputs if corrections else []},
        options=[*_corrections_option(corrections), "--settings-json", as_json(settings)],
    )


def _track(experiment: Experiment, windows: Step, seed: int) -> Step:
    method, name = experiment.method, experiment.track.label
    settings = experiment.settings.model_dump(mode="json")
    options = [f"--method={method}", f"--seed={seed}", f"--name={name}"]
    return Step(
        "track",
        [layout.BATCHES.format(place=experiment.place)],
        code_digest("directpos.cli.track", METHODS[method].module),
        {"seed": seed, "name": name, method: settings},
        after=[windows],
        inputs={"windows": windows.outputs, "compiled": compile_step(method).outputs},
        options=[*options, "--settings-json", as_json(settings)],
    )


def _evaluate(
    experiment: Experiment, estimates: Step, recording: Step, corrections: Step | None
) -> Step:
    track = experiment.track
    settings = track.processing.evaluation.model_dump(mode="json")
    names = [f"--dataset={track.dataset}", f"--track={track.name}"]
    if experiment.sweep:
        names += [f"--sweep={experiment.sweep}", f"--value={experiment.value}"]
    return Step(
        "evaluate",
        [layout.SCORE.format(place=experiment.place)],
        code_digest("directpos.cli.evaluate"),
        settings,
        after=[estimates, recording, *filter(None, [corrections])],
        inputs={
            "recording": recording.output,
            "corrections": corrections.outputs if corrections else [],
        },
        options=[*names, *_corrections_option(corrections), "--settings-json", as_json(settings)],
    )


def _corrections_option(corrections: Step | None) -> list[str]:
    return [f"--corrections={corrections.output}"] if corrections else []
