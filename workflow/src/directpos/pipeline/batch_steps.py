"""The Monte-Carlo steps that tracks and studies share: a series of batches, and their gathering."""

from pathlib import Path

from directpos.montecarlo import batch_of, finished_batches, plan_batches, span_of
from directpos.pipeline.repair import is_cut_off
from directpos.pipeline.steps import Step
from directpos.provenance.digests import code_digest


def gather_step(series: Step, output: str, realizations: int, batch: int) -> Step:
    """Joins the batches of `series` that exist already, and new ones of at most `batch`.

    Batches lie in a folder named by the key of their series, so none that exists is stale.
    """
    folder = Path(series.output, series.key)
    for old in finished_batches(folder):
        if is_cut_off(file := folder / f"{span_of(old)}.nc"):
            file.unlink(missing_ok=True)
    batches = plan_batches(realizations, batch, finished_batches(folder))
    return Step(
        "gather",
        [output],
        code_digest("directpos.cli.gather"),
        {"realizations": realizations},
        after=[series],
        inputs={
            "batches": [f"{folder}/{span_of(batch)}.nc" for batch in batches],
            # Snakemake looks at no job below one that reruns, and expects the rerun to reach it.
            # Finished batches do not pass a rerun on, so it has to come by this way.
            "upstream": [path for paths in series.inputs.values() for path in paths],
        },
        options=[f"--realizations={realizations}"],
        product=True,
    )


def batch_options(span: str) -> list[str]:
    batch = batch_of(span)
    return [f"--first={batch.start}", f"--realizations={len(batch)}"]
