"""The step that packs the archive. It reads every source, so it is planned only on demand."""

from pathlib import Path

from directpos.pipeline import layout, repair
from directpos.pipeline.plan import Plan
from directpos.pipeline.steps import Step
from directpos.provenance.digests import file_sha256, short_digest
from directpos.provenance.sources import revision, source_files


def archive_step(plan: Plan, project: Path) -> Step:
    """Packs what `all` makes, and the studies and animations that have been made here before."""
    targets = {
        name: record
        for name, record in plan.targets.items()
        if name in ("main", "sweeps") or Path(record.output).exists()
    }
    sources = {name: file_sha256(file) for name, file in source_files(project).items()}
    step = Step(
        "archive",
        [layout.ARCHIVE],
        short_digest([sources, revision(project)]),
        {"manifests": {record.output: record.key for record in targets.values()}},
        inputs={"results": plan.goal(*targets)},
    )
    repair.write_recipes([step])
    return step
