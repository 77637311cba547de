# Score the estimates, and make tables and figures.


rule evaluate:
    input:
        estimates=layout.ESTIMATES,
        recording=planned(layout.SCORE, "recording"),
        corrections=planned(layout.SCORE, "corrections"),
        recipe=recipe(layout.SCORE),
    output:
        layout.SCORE,
    log:
        "results/logs/evaluate/{place}.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        options=options(layout.SCORE),
    shell:
        logged(
            "directpos evaluate {input.estimates:q} --recording {input.recording:q}"
            " --out {output:q} {params.options:q}"
        )


rule summarize:
    input:
        scores=planned(layout.TABLE, "scores"),
        recipe=recipe(layout.TABLE),
    output:
        csv=report(
            layout.TABLE,
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{table}"},
        ),
        others=multiext("results/{table}", ".md", ".tex", ".txt"),
    log:
        "results/logs/summarize/{table}.log",
    localrule: True
    params:
        key=step_key(layout.TABLE),
    shell:
        stamped("directpos summarize {input.scores:q} --out {output.csv:q}")


rule figures:
    input:
        results=planned(layout.FIGURES, "results"),
        recipe=recipe(layout.FIGURES),
    output:
        figures=report(
            directory(layout.FIGURES),
            patterns=["{figure}.png"],
            caption="../report/figure.rst",
            category="Figures",
            subcategory="{owner}",
            labels={"figure": "{figure}"},
        ),
        notebooks=directory(layout.NOTEBOOKS),
    log:
        "results/logs/figures/{owner}.log",
    benchmark:
        "results/logs/figures/{owner}.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        key=step_key(layout.FIGURES),
        options=options(layout.FIGURES),
    shell:
        stamped(
            "mkdir -p {output:q} && directpos notebook {params.options:q}"
            " --out {output.notebooks:q}"
        )


rule animate:
    input:
        windows=planned(layout.ANIMATION, "windows"),
        recording=layout.RECORDING,
        recipe=recipe(layout.ANIMATION),
    output:
        report(
            layout.ANIMATION,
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
        key=step_key(layout.ANIMATION),
        options=options(layout.ANIMATION),
    shell:
        stamped(
            "directpos animate {input.windows:q} --recording {input.recording:q}"
            " --out {output:q} {params.options:q}"
        )
