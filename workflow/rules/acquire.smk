# Make each track's recording: by simulation, from a file that is one, or from foreign files.


rule fetch:
    output:
        layout.DOWNLOAD,
    log:
        "results/logs/fetch/{checksum}/{name}.log",
    localrule: True
    params:
        options=options(layout.DOWNLOAD),
    shell:
        logged("directpos fetch {params.options:q} --out {output:q}")


rule simulate:
    input:
        recipe=recipe(layout.RECORDING),
    output:
        recording=layout.RECORDING,
        links=layout.LINKS,
    log:
        "results/logs/simulate/{dataset}/{track}.log",
    benchmark:
        "results/logs/simulate/{dataset}/{track}.tsv"
    wildcard_constraints:
        dataset=datasets_made_by("simulate"),
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        options=options(layout.RECORDING),
    shell:
        logged(
            "directpos simulate --out {output.recording:q}"
            " --links {output.links:q} {params.options:q}"
        )


rule link:
    input:
        recording=planned(layout.RECORDING, "files"),
        recipe=recipe(layout.RECORDING),
    output:
        layout.RECORDING,
    log:
        "results/logs/link/{dataset}/{track}.log",
    wildcard_constraints:
        dataset=datasets_made_by("link"),
    localrule: True
    params:
        target=options(layout.RECORDING),
    shell:
        logged("ln -s {params.target:q} {output:q} || cp {input.recording:q} {output:q}")


rule convert:
    input:
        files=planned(layout.RECORDING, "files"),
        recipe=recipe(layout.RECORDING),
    output:
        layout.RECORDING,
    log:
        "results/logs/convert/{dataset}/{track}.log",
    benchmark:
        "results/logs/convert/{dataset}/{track}.tsv"
    wildcard_constraints:
        dataset=datasets_made_by("convert"),
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(20),
    params:
        spec=options(layout.RECORDING),
    shell:
        logged("directpos import --spec-json {params.spec:q} --out {output:q}")
