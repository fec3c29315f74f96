"""Sweeps of heatmpi inversions, with their summaries and one report. The settings are in config/config.yaml."""


include: "workflow/rules/plan.smk"


rule all:
    default_target: True
    localrule: True
    input:
        [PLAN.result(run) for run in PLAN.runs],
        [PLAN.path(sweep.folder, name) for sweep in PLAN.sweeps for name in ("summary.nc", "summary.csv")],
        [PLAN.path(sweep.folder, "result.png") for sweep in PLAN.sweeps if len(sweep.runs) == 1],
        [PLAN.stamp(sweep) for sweep in (*PLAN.sweeps, None)],
        PLAN.path("report.html"),
    log:
        PLAN.path("logs", "all.log"),


include: "workflow/rules/runs.smk"
include: "workflow/rules/gather.smk"
