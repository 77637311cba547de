# Write down what made the results, and pack them.


rule record:
    input:
        results=planned(layout.MANIFEST, "results"),
        recipe=recipe(layout.MANIFEST),
    output:
        layout.MANIFEST,
    log:
        "results/logs/record/{target}.log",
    localrule: True
    params:
        key=step_key(layout.MANIFEST),
    shell:
        stamped("directpos record {input.recipe:q} --out {output:q}")


rule archive:
    """An RO-Crate with the results and all that made them, to deposit beside a paper."""
    input:
        unpack(archive_inputs),
    output:
        layout.ARCHIVE,
    log:
        "results/logs/archive.log",
    localrule: True
    params:
        project=lambda wildcards, output: str(project),
    shell:
        logged("directpos pack {input.recipe:q} --project {params.project:q} --out {output:q}")
