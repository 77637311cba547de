# Run each method's realizations in batches, and join them.


rule compile:
    input:
        recipe=recipe(layout.COMPILED),
    output:
        touch(layout.COMPILED),
    log:
        "results/logs/compile/{method}.log",
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    shell:
        logged("directpos compile {wildcards.method}")


rule track:
    input:
        windows=batch_input("windows"),
        compiled=batch_input("compiled"),
    output:
        layout.BATCH,
    log:
        "results/logs/track/{place}/{key}/{span}.log",
    benchmark:
        "results/logs/track/{place}/{key}/{span}.tsv"
    wildcard_constraints:
        place="[^/]+(/[^/]+)(/[^/]+)+",
    threads: lambda wildcards: spare_threads()
    resources:
        mem_mb=doubling(1000),
        runtime=per_realization(minutes=1),
    params:
        options=batch_arguments,
    shell:
        logged(
            "directpos track {input.windows:q} --out {output:q}"
            " --threads {threads} {params.options:q}"
        )


rule gather:
    input:
        batches=planned(layout.ESTIMATES, "batches"),
        upstream=planned(layout.ESTIMATES, "upstream"),
        recipe=recipe(layout.ESTIMATES),
    output:
        layout.ESTIMATES,
    log:
        "results/logs/gather/{place}.log",
    resources:
        mem_mb=doubling(500),
        runtime=doubling(10),
    params:
        key=step_key(layout.ESTIMATES),
        options=options(layout.ESTIMATES),
    shell:
        stamped("directpos gather {input.batches:q} --out {output:q} {params.options:q}")
