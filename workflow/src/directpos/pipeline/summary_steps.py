"""The steps that make tables and figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from directpos.pipeline import layout
from directpos.pipeline.steps import Step, as_json
from directpos.pipeline.tracking_steps import Chain
from directpos.provenance.digests import code_digest


def table_step(table: str, chains: Sequence[Chain]) -> Step:
    path = Path(layout.TABLE.format(table=table))
    return Step(
        "summarize",
        [str(path.with_suffix(suffix)) for suffix in (".csv", ".md", ".tex", ".txt")],
        code_digest("directpos.cli.summarize"),
        after=[chain.score for chain in chains],
        inputs={"scores": [chain.score.output for chain in chains]},
        product=True,
    )


def dataset_figures_step(dataset: str, chains: Sequence[Chain], project: Path) -> Step:
    by_track = {chain.experiment.track.name: chain for chain in reversed(chains)}
    tracks = dict(reversed(by_track.items()))
    links = {
        name: chain.recording.outputs[1]
        for name, chain in tracks.items()
        if chain.recording.rule == "simulate"
    }
    corrections = {name: chain.corrections for name, chain in tracks.items() if chain.corrections}
    parameters = {
        "dataset": dataset,
        "scores": [chain.score.output for chain in chains],
        "recordings": {name: chain.recording.output for name, chain in tracks.items()},
        "windows": {name: chain.windows.output for name, chain in tracks.items()},
        "links": links,
        "corrections": {name: step.output for name, step in corrections.items()},
    }
    after = [
        *(chain.score for chain in chains),
        *(step for chain in tracks.values() for step in (chain.recording, chain.windows)),
        *corrections.values(),
    ]
    notebooks = ["tracks", "links"] if links or corrections else ["tracks"]
    return figures_step(dataset, notebooks, parameters, after, project)


def figures_step(
    owner: str,
    notebooks: Sequence[str],
    parameters: Mapping[str, Any],
    after: Sequence[Step],
    project: Path,
) -> Step:
    """Executes notebooks, each of which gets all `parameters` and the folder `figures`."""
    figures = layout.FIGURES.format(owner=owner)
    parameters = {**parameters, "figures": figures}
    sources = tuple(project / "notebooks" / f"{name}.ipynb" for name in notebooks)
    return Step(
        "figures",
        [figures, layout.NOTEBOOKS.format(owner=owner)],
        code_digest("directpos.cli.notebook", notebooks=sources),
        parameters,
        after=after,
        inputs={"results": [path for step in after for path in step.outputs]},
        options=[*map(str, sources), "--parameters-json", as_json(parameters)],
        product=True,
    )
