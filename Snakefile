# directpos: `snakemake --cores all` runs the main job. docs/workflow.md explains the rest.

from snakemake.utils import min_version

min_version("9.0")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/acquire.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/track.smk"
include: "workflow/rules/evaluate.smk"
include: "workflow/rules/study.smk"
include: "workflow/rules/publish.smk"


rule all:
    """Estimates, tables and figures of the datasets in `run`, and the config's sweeps."""
    default_target: True
    input:
        goal("main", "sweeps"),


rule sweeps:
    """Only the sweeps."""
    input:
        declared_sweeps,


rule animation:
    """The particle cloud of `robust` over the floor plan."""
    input:
        goal("animation"),


rule studies:
    """Every study. Each is also a target by its own name."""
    input:
        goal(*STUDIES),


for name in STUDIES:

    rule:
        name:
            name
        input:
            goal(name),


onstart:
    if workflow.non_local_exec:
        require_plain_names(plan)
    remove_partial_files(plan.steps.values())


onsuccess:
    print(*closing_words(plan, started), sep="\n")
