# Once per track: find the sounder's faults, and shrink the recording to what trackers need.


rule calibrate:
    input:
        recording=layout.RECORDING,
        recipe=recipe(layout.CORRECTIONS),
    output:
        layout.CORRECTIONS,
    log:
        "results/logs/calibrate/{dataset}/{track}.log",
    benchmark:
        "results/logs/calibrate/{dataset}/{track}.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        options=options(layout.CORRECTIONS),
    shell:
        logged(
            "directpos calibrate {input.recording:q} --corrections {output:q} {params.options:q}"
        )


rule window:
    input:
        recording=layout.RECORDING,
        corrections=planned(layout.WINDOWS, "corrections"),
        recipe=recipe(layout.WINDOWS),
    output:
        layout.WINDOWS,
    log:
        "results/logs/window/{dataset}/{track}/{windows}.log",
    benchmark:
        "results/logs/window/{dataset}/{track}/{windows}.tsv"
    resources:
        mem_mb=doubling(1000),
        runtime=doubling(10),
    params:
        options=options(layout.WINDOWS),
    shell:
        logged("directpos window {input.recording:q} --out {output:q} {params.options:q}")
