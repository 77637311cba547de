# How a job runs: its log, its receipt, its cores, memory and time. None of this changes a result.

from snakemake.rules import Rule


def logged(command):
    """A command's output goes to its log, and its warnings and errors to the terminal as well."""
    # Threaded BLAS would make the last digits depend on the number of cores.
    threads = "NUMBA_NUM_THREADS={threads} OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1"
    return f"(export {threads}; {command}) 2>&1 >>{{log:q}} | tee -a {{log:q}} >&2"


def recorded(command, also=()):
    """As `logged`, and leave a receipt of the inputs, the outputs and the params.

    Those are `code`, the ones that the command names but for `local_...`, and `also`.
    Manifests are made of receipts, and a result that no longer fits its own is refused.
    """
    named = re.findall(r"\{params\.(?!local_)(\w+)", command)
    params = " ".join(f"{name}={{params.{name}:q}}" for name in ["code", *named, *also])
    job = f"printf '%s\\0' {{input:q}} -- {{output:q}} -- {params}"
    return (
        f"DIRECTPOS_RUN=$({job} | directpos receipt --open {{log:q}}); export DIRECTPOS_RUN\n"
        f"{logged(command)}\n"
        "directpos receipt --close {output:q}"
    )


def spare_threads(wildcards):
    """The cores per tracking job, where there are more cores than such jobs to run."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return 1
    jobs = workflow.dag.needrun_jobs(exclude_finished=False)
    waiting = sum("method" in job.wildcards_dict and "first" in job.wildcards_dict for job in jobs)
    try:
        return max(1, workflow.cores // waiting) if waiting else 1
    except WorkflowError:  # no --cores, as in --lint
        return 1


def slowest_method_first():
    """The priority of a tracking job. Early releases of Snakemake 9 take only a number."""
    if not hasattr(Rule, "expand_priority"):
        return 1
    return lambda wildcards: 2 if wildcards.method == "paper" else 1


def doubling(amount):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: amount * 2 ** (attempt - 1)


def per_realization(minutes):
    """The run time of a batch, which doubles with each retry."""
    return lambda wildcards, attempt: (5 + minutes * batch_size(wildcards)) * 2 ** (attempt - 1)
