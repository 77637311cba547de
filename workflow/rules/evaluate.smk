# Score the estimates, and make tables and figures.


rule evaluate:
    """Hold one method's estimates on one track against the truth.

    Config: `evaluation` of the track, its dataset or the top level.
    """
    input:
        estimates="results/{sweep}{dataset}/{track}/{method}/estimates.nc",
        recording="results/{dataset}/{track}/recording.nc",
        corrections=corrections_if_calibrated,
    output:
        "results/{sweep}{dataset}/{track}/{method}/score.nc",
    log:
        "results/logs/evaluate/{sweep}{dataset}/{track}/{method}.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        settings=lambda wildcards: as_json(track_of(wildcards).processing.evaluation),
        code=code_of("evaluate"),
        local_corrections=corrections_option,
        local_labels=untracked(table_labels),
    shell:
        recorded(
            "directpos evaluate {input.estimates:q} --recording {input.recording:q}"
            " {params.local_corrections:q} {params.local_labels:q}"
            " --settings-json {params.settings:q} --out {output:q}"
        )


rule summarize:
    """One table of the main job's scores, and one of the sweeps'."""
    input:
        table_scores,
    output:
        csv=report(
            "results/{table}.csv",
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{table}"},
        ),
        others=multiext("results/{table}", ".md", ".tex", ".txt"),
    log:
        "results/logs/summarize/{table}.log",
    localrule: True
    params:
        order=table_scores,  # Snakemake overlooks a new order of the same inputs
        code=code_of("summarize"),
    shell:
        recorded("directpos summarize {input:q} --out {output.csv:q}")


rule overview:
    """Several datasets side by side, in one table and one figure."""
    input:
        each("score.nc", setup.main),
    output:
        table="results/overview.md",
        figure=report(
            "results/overview.png",
            caption="../report/overview.rst",
            category="Figures",
            subcategory="all datasets",
            labels={"figure": "overview"},
        ),
        others=multiext("results/overview", ".tex", ".txt", ".pdf"),
    log:
        "results/logs/overview.log",
    localrule: True
    params:
        order=lambda wildcards: each("score.nc", setup.main),  # as in `summarize`
        code=code_of("overview"),
    shell:
        recorded("directpos overview {input:q} --out {output.table:q}")


rule figures:
    """Execute the notebook `tracks` on a dataset, and `links` if it has links or corrections."""
    input:
        scores=dataset_scores,
        recordings=dataset_files("recording.nc"),
        windows=lambda wildcards: [windows_for(one) for one in first_experiments(wildcards)],
        links=dataset_files("links.nc", only=lambda track: track.format == "simulated"),
        corrections=dataset_files("corrections.nc", only=lambda one: one.processing.calibration),
    output:
        figures=report(
            directory("results/{dataset}/figures"),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="Figures",
            subcategory="{dataset}",
            labels={"figure": "{figure}"},
        ),
        notebooks=directory("results/{dataset}/notebooks"),
    log:
        "results/logs/figures/{dataset}.log",
    benchmark:
        "results/logs/figures/{dataset}.tsv"
    wildcard_constraints:
        dataset=one_of(experiment.track.dataset for experiment in setup.main),
    threads: lambda wildcards: len(dataset_notebooks(wildcards))
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        order=dataset_scores,  # as in `summarize`
        code=code_of("notebook", notebooks=dataset_notebooks),
        local_notebooks=untracked(lambda wildcards: notebook_files(dataset_notebooks(wildcards))),
        local_parameters=dataset_parameters,
    shell:
        recorded(
            "mkdir -p {output:q} && directpos notebook {params.local_notebooks:q}"
            " --parameters-json {params.local_parameters:q} --threads {threads}"
            " --out {output.notebooks:q}"
        )


rule sweep_figures:
    """Execute the notebook `sweeps`."""
    input:
        "results/sweeps.csv",
    output:
        figures=report(
            directory("results/sweeps/figures"),
            patterns=["{figure}.png"],
            caption="../report/sweep.rst",
            category="Figures",
            subcategory="sweeps",
            labels={"figure": "{figure}"},
        ),
        notebooks=directory("results/sweeps/notebooks"),
    log:
        "results/logs/sweep_figures.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        code=code_of("notebook", notebooks=["sweeps"]),
        local_notebook=untracked(lambda wildcards: notebook_files(["sweeps"])),
    shell:
        recorded(
            "mkdir -p {output:q} && directpos notebook {params.local_notebook:q}"
            " -p table {input:q} -p figures {output.figures:q} --out {output.notebooks:q}"
        )


rule animate:
    """The particle cloud of the first realization of `robust`.

    Config: `seed`, and the track's `settings.robust`.
    """
    input:
        windows=lambda wildcards: windows_for(animation_of(wildcards)),
        recording="results/{dataset}/{track}/recording.nc",
    output:
        report(
            "results/{dataset}/animations/{track}.gif",
            caption="../report/animation.rst",
            category="Animations",
            labels={"dataset": "{dataset}", "track": "{track}"},
        ),
    log:
        "results/logs/animate/{dataset}/{track}.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        settings=lambda wildcards: as_json(animation_of(wildcards).settings),
        seed=setup.config.seed,
        name=lambda wildcards: track_of(wildcards).label,
        code=code_of("animate"),
    shell:
        recorded(
            "directpos animate {input.windows:q} --recording {input.recording:q}"
            " --settings-json {params.settings:q} --seed={params.seed} --name {params.name:q}"
            " --out {output:q}"
        )
