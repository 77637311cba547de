# The plan that the config stands for, and how a rule looks up its part in it.

import re
import time
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError

from directpos.montecarlo import SPAN, batch_of
from directpos.pipeline import layout
from directpos.pipeline.archive_step import archive_step
from directpos.pipeline.batch_steps import batch_options
from directpos.pipeline.repair import remove_partial_files
from directpos.pipeline.session import closing_words, require_plain_names, start, stop
from directpos.pipeline.steps import with_ancestors
from directpos.studies import STUDIES

started = time.time()
project = Path(workflow.basedir)
plan = start(
    project,
    workflow.overwrite_configfiles,
    workflow.config_settings.config or {},
    Path(workflow.workdir_init),
    on_node=not workflow.is_main_process,
)
config.clear()
config.update(plan.config)

# Threaded BLAS would make the last digits depend on the number of cores.
shell.prefix(
    "set -euo pipefail; "
    "export NUMBA_NUM_THREADS=$OMP_NUM_THREADS OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; "
)

ONE_NAME = r"[^/]+"


wildcard_constraints:
    checksum=ONE_NAME,
    dataset=ONE_NAME,
    key="[0-9a-f]+",
    method=ONE_NAME,
    owner=ONE_NAME,
    span=SPAN,
    study="|".join(STUDIES),
    table="summary|sweeps",
    target=ONE_NAME,
    track=ONE_NAME,
    windows="windows(-[0-9a-f]+)?",


def logged(command):
    """Messages and progress go to the terminal as well as to the log."""
    return f"({command}) 2>&1 >>{{log:q}} | tee -a {{log:q}} >&2"


def stamped(command):
    """As `logged`, with the step's key for the metadata of what the command writes."""
    return f"export DIRECTPOS_RUN={{params.key}}; {logged(command)}"


def goal(*targets):
    return lambda wildcards: plan.goal(*targets)


def declared_sweeps(wildcards):
    if "sweeps" not in plan.targets:
        stop("the config has no `sweeps`; add --configfile config/sweep.yaml, or your own")
    return plan.goal("sweeps")


def step_at(pattern, wildcards):
    path = pattern.format(**wildcards)
    if path not in plan.steps:
        raise WorkflowError(f"The config does not ask for {path}.")
    return plan.steps[path]


def planned(pattern, name):
    """The paths that the plan gives a named input of the job that makes `pattern`."""
    return lambda wildcards: step_at(pattern, wildcards).inputs[name]


def recipe(pattern):
    """A file named by the job's settings, code and inputs, so that a change to them reruns it."""
    return lambda wildcards: step_at(pattern, wildcards).recipe


def options(pattern):
    """Snakemake reruns nothing for a parameter that takes `output`, which leaves that to the key.

    So a mirror, a moved checkout or a higher count of trials does not outdate a result.
    """
    return lambda wildcards, output: list(step_at(pattern, wildcards).options)


def step_key(pattern):
    return lambda wildcards: step_at(pattern, wildcards).key


def datasets_made_by(rule):
    """A pattern for `dataset` that fits only before a track whose recording `rule` makes."""
    paths = [Path(step.output).parts for step in plan.steps.values() if step.rule == rule]
    choices = [f"{re.escape(dataset)}(?=/{re.escape(track)}/)" for _, dataset, track, _ in paths]
    return "|".join(choices) or "(?!)"


def batch_input(name):
    """An input of a batch. The batch's path holds its key, so no newer input can outdate it."""

    def paths(wildcards):
        series = step_at(layout.BATCHES, wildcards)
        if wildcards.key != series.key:
            raise WorkflowError("This batch belongs to other settings or other code.")
        wanted = series.inputs[name]
        if Path(layout.BATCH.format(**wildcards)).exists():
            if not all(Path(path).exists() for path in wanted):
                # An input that no rule makes has Snakemake keep the finished batch as it is.
                return "results/.never-made"
        return [ancient(path) for path in wanted]

    return paths


def batch_arguments(wildcards, output):
    return [*step_at(layout.BATCHES, wildcards).options, *batch_options(wildcards.span)]


def archive_inputs(wildcards):
    step = archive_step(plan, project)
    return {**step.inputs, "recipe": step.recipe}


@cache
def spare_threads():
    """The cores per tracking job, where there are more cores than such jobs."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return 1
    asked = [plan.targets[name] for name in ("main", "sweeps") if name in plan.targets]
    batches = [path for step in with_ancestors(asked) for path in step.inputs.get("batches", [])]
    waiting = sum(not Path(path).exists() for path in batches)
    try:
        return max(1, workflow.cores // (waiting or len(batches)))
    except WorkflowError:  # no --cores, as in --lint
        return 1


def doubling(amount):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def per_realization(minutes):
    """The run time of a batch, which doubles with each retry."""

    def runtime(wildcards, attempt):
        return (5 + minutes * len(batch_of(wildcards.span))) * 2 ** (attempt - 1)

    return runtime
