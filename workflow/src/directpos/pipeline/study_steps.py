"""The steps of a study: its trials, its claims and its notebook."""

from pathlib import Path

from directpos.pipeline import layout
from directpos.pipeline.batch_steps import gather_step
from directpos.pipeline.recording_steps import Places, fetch_step
from directpos.pipeline.steps import Step, as_json
from directpos.pipeline.summary_steps import figures_step
from directpos.provenance.digests import code_digest
from directpos.studies.study import Case, StudySettings


def study_steps(study: str, settings: StudySettings, seed: int, places: Places) -> list[Step]:
    """Its last steps, which lead back to the others."""
    values = settings.model_dump(mode="json")
    trials = [_trials(study, case, values, seed, places) for case in settings.cases()]
    table = Path(layout.CLAIMS.format(study=study))
    claims = Step(
        "claims",
        [str(table), str(table.with_suffix(".md"))],
        code_digest("directpos.cli.claims", f"directpos.studies.{study}.claims"),
        values,
        after=trials,
        inputs={"trials": [step.output for step in trials]},
        options=[study, str(table.parent), "--settings-json", as_json(values)],
        product=True,
    )
    parameters = {"results": str(table.parent), "settings": as_json(values), "seed": str(seed)}
    return [claims, figures_step(study, [study], parameters, [claims, *trials], places.project)]


def _trials(study: str, case: Case, values: dict, seed: int, places: Places) -> Step:
    place = f"{study}/{case.name}"
    fetched = [fetch_step(download, download.credit, places) for download in case.downloads]
    files = [step.output for step in fetched]
    deciding = {key: value for key, value in values.items() if not _only_counts(key)}
    series = Step(
        "trials",
        [layout.BATCHES.format(place=place)],
        code_digest("directpos.cli.trials", f"directpos.studies.{study}.trials"),
        {"seed": seed, study: deciding},
        after=fetched,
        inputs={"files": files},
        options=[study, case.name, *files, f"--seed={seed}", "--settings-json", as_json(values)],
    )
    return gather_step(series, layout.TRIALS.format(place=place), case.realizations, case.batch)


def _only_counts(key: str) -> bool:
    """Whether a setting says how many trials to run, and so changes none of them."""
    return key in ("realizations", "batch") or key.endswith("_realizations")
