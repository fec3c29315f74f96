"""Sweeps of heatmpi inversions, with their summaries and one report.

The settings are in config/config.yaml, or in the `config:` with which another workflow uses this one as a module.
"""

from heatmpi.study.entry import open_study

STUDY = open_study(workflow, config)
PLAN = STUDY.plan


envvars:
    STUDY.variable,


rule all:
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


onstart:
    STUDY.keep_going(workflow)


onerror:
    STUDY.salvage()
