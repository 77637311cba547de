"""Turn the config into the steps of every target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from directpos.errors import InputError
from directpos.pipeline import layers, layout, local_files
from directpos.pipeline.experiments import main_experiments, sweep_experiments
from directpos.pipeline.recording_steps import Places, Source, plan_source
from directpos.pipeline.settings import Config
from directpos.pipeline.steps import Step, with_ancestors
from directpos.pipeline.study_steps import study_steps
from directpos.pipeline.summary_steps import dataset_figures_step, figures_step, table_step
from directpos.pipeline.tracking_steps import Chain, animate_step, compile_step, plan_chain
from directpos.pipeline.tracks import Track, method_settings, parse_track
from directpos.provenance.digests import code_digest
from directpos.settings import parse_settings, unknown_name
from directpos.studies import STUDIES
from directpos.studies.study import StudySettings


@dataclass(frozen=True)
class Plan:
    """What the workflow can make under one config."""

    config: dict[str, Any]
    """With every default filled in, and without anything local to this machine."""
    targets: dict[str, Step]
    """By name, the step that records all results of the target."""
    steps: dict[str, Step]
    """By their first output."""

    def goal(self, *targets: str) -> list[str]:
        """The files to ask for, so that every result of `targets` is there and up to date."""
        records = [self.targets[name] for name in targets if name in self.targets]
        wanted = [step for step in with_ancestors(records) if step.product or step in records]
        return [path for step in wanted for path in step.outputs]


def make_plan(config_layers: Sequence[Mapping[str, Any]], places: Places) -> Plan:
    """Validates the layers of the config, lowest first, and the files that they name."""
    config = parse_settings(Config, layers.top_level(config_layers), "config")
    method_settings(config.settings, (), "config")
    studies = _study_settings(config)
    tracks = [
        parse_track(dataset, name, block)
        for dataset, blocks in layers.track_blocks(config_layers).items()
        for name, block in blocks.items()
    ]
    places = replace(places, mirror=_find_mirror(config.mirror, places))
    main, swept = list(main_experiments(config, tracks)), list(sweep_experiments(config, tracks))
    used = {experiment.track.label: experiment.track for experiment in (*main, *swept)}
    sources = {label: plan_source(track, places) for label, track in used.items()}

    def chains(experiments: Any) -> list[Chain]:
        return [plan_chain(one, sources[one.track.label], config) for one in experiments]

    robust = main_experiments(config.model_copy(update={"methods": ("robust",)}), tracks)
    ends = {
        "main": _main_ends(chains(main), places.project),
        "sweeps": _sweep_ends(chains(swept), places.project),
        "animation": [animate_step(one, sources[one.track.label], config.seed) for one in robust],
    }
    methods = list(dict.fromkeys(experiment.method for experiment in (*main, *swept)))
    resolved = _resolved_config(config, list(used.values()), sources, methods)
    targets = {name: _record(name, steps, resolved) for name, steps in ends.items() if steps}
    blocks = {study: settings.model_dump(mode="json") for study, settings in studies.items()}
    for study, settings in studies.items():
        own = {"seed": config.seed, "studies": {study: blocks[study]}}
        targets[study] = _record(study, study_steps(study, settings, config.seed, places), own)
    steps = with_ancestors([*targets.values(), *map(compile_step, methods)])
    return Plan({**resolved, "studies": blocks}, targets, {step.output: step for step in steps})


def _study_settings(config: Config) -> dict[str, StudySettings]:
    for name in config.studies.keys() - STUDIES.keys():
        raise InputError(f"studies: {unknown_name('study', name, list(STUDIES))}")
    return {
        name: parse_settings(resolve_name(model), config.studies.get(name), f"studies.{name}")
        for name, model in STUDIES.items()
    }


def _find_mirror(mirror: Path | None, places: Places) -> Path | None:
    found = mirror and local_files.locate(mirror, places.search)
    if found and not found.is_dir():
        raise InputError(f"mirror: no such folder: {found}")
    return found


def _main_ends(chains: Sequence[Chain], project: Path) -> list[Step]:
    by_dataset: dict[str, list[Chain]] = {}
    for chain in chains:
        by_dataset.setdefault(chain.experiment.track.dataset, []).append(chain)
    figures = [dataset_figures_step(name, own, project) for name, own in by_dataset.items()]
    return [table_step("summary", chains), *figures]


def _sweep_ends(chains: Sequence[Chain], project: Path) -> list[Step]:
    if not chains:
        return []
    table = table_step("sweeps", chains)
    return [table, figures_step("sweeps", ["sweeps"], {"table": table.output}, [table], project)]


def _record(target: str, ends: Sequence[Step], config: Mapping[str, Any]) -> Step:
    steps = with_ancestors(ends)
    return Step(
        "record",
        [layout.MANIFEST.format(target=target)],
        code_digest("directpos.cli.record"),
        {"target": target, "config": config, "steps": [step.describe() for step in steps]},
        after=ends,
        inputs={"results": [path for step in steps if step.product for path in step.outputs]},
    )


def _resolved_config(
    config: Config, tracks: Sequence[Track], sources: Mapping[str, Source], methods: Sequence[str]
) -> dict[str, Any]:
    """An overlay that runs the same job, whatever lies under it."""
    datasets: dict[str, Any] = {}
    for track in tracks:
        settings = method_settings(track.processing.settings, methods, track.where)
        dataset = datasets.setdefault(track.dataset, {"format": track.format, "tracks": {}})
        dataset["tracks"][track.name] = {
            **sources[track.label].block,
            **track.processing.model_dump(mode="json"),
            "settings": {name: block.model_dump(mode="json") for name, block in settings.items()},
        }
    kept = {"run", "methods", "realizations", "seed", "sweeps"}
    return {**config.model_dump(mode="json", include=kept), "datasets": datasets}
