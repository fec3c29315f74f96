"""Summaries and the report. Each has a stamp named after its runs, so it is redone when they are others."""

for number, sweep in enumerate(PLAN.sweeps):

    rule:
        name:
            f"summary_{number + 1}"
        input:
            [PLAN.result(run) for run in sweep.runs],
        output:
            PLAN.path(sweep.folder, "summary.nc"),
            PLAN.path(sweep.folder, "summary.csv"),
            PLAN.path(sweep.folder, "table.tex"),
            PLAN.path(sweep.folder, "rates.csv"),
            PLAN.stamp(sweep),
        log:
            PLAN.path(sweep.folder, "summary.log"),
        params:
            sweep=[sweep.folder],
        resources:
            **STUDY.resources("here"),
        localrule: True
        shell:
            "{resources.gather} {params.sweep:q} > {log:q} 2>&1"

    if len(sweep.runs) == 1:

        rule:
            name:
                f"picture_{number + 1}"
            input:
                result=PLAN.result(sweep.runs[0]),
                stamp=PLAN.stamp(sweep),
            output:
                PLAN.path(sweep.folder, "result.png"),
            log:
                PLAN.path(sweep.folder, "plot.log"),
            resources:
                **STUDY.resources("here"),
            localrule: True
            shell:
                "{resources.heatmpi} plot {input.result:q} -o {output:q} > {log:q} 2>&1"


rule report:
    input:
        [PLAN.result(run) for run in PLAN.runs],
    output:
        PLAN.path("report.html"),
        PLAN.stamp(),
    log:
        PLAN.path("logs", "report.log"),
    resources:
        **STUDY.resources("here"),
    localrule: True
    shell:
        "{resources.gather} > {log:q} 2>&1"
