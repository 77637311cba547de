# Run a study's trials in batches, and hold them against its paper.


rule trials:
    input:
        files=batch_input("files"),
    output:
        layout.BATCH,
    log:
        "results/logs/trials/{place}/{key}/{span}.log",
    benchmark:
        "results/logs/trials/{place}/{key}/{span}.tsv"
    wildcard_constraints:
        place="[^/]+/[^/]+",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(15),
    params:
        options=batch_arguments,
    shell:
        logged("directpos trials {params.options:q} --out {output:q}")


use rule gather as gather_trials with:
    input:
        batches=planned(layout.TRIALS, "batches"),
        upstream=planned(layout.TRIALS, "upstream"),
        recipe=recipe(layout.TRIALS),
    output:
        layout.TRIALS,
    params:
        key=step_key(layout.TRIALS),
        options=options(layout.TRIALS),


rule claims:
    input:
        trials=planned(layout.CLAIMS, "trials"),
        recipe=recipe(layout.CLAIMS),
    output:
        csv=report(
            layout.CLAIMS,
            caption="../report/claims.rst",
            category="Tables",
            labels={"table": "{study}"},
        ),
        markdown="results/{study}/claims.md",
    log:
        "results/logs/claims/{study}.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        key=step_key(layout.CLAIMS),
        options=options(layout.CLAIMS),
    shell:
        stamped("directpos claims {params.options:q} --out {output.csv:q}")
