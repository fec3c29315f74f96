"""Sweeps of heatmpi inversions, with their summaries and one report; or watched walls, with one page that ranks them.

The settings are in config/config.yaml, or in the `config:` with which another workflow uses this one as a module.
"""

from heatmpi.study.entry import open_study

STUDY = open_study(workflow, config, may_watch=True)
PLAN = STUDY.plan


envvars:
    STUDY.variable,


rule all:
    localrule: True
    input:
        PLAN.targets(),
        PLAN.tables(),
    log:
        PLAN.path("logs", "all.log"),


if STUDY.watches:

    include: "workflow/rules/watch.smk"

else:

    include: "workflow/rules/runs.smk"
    include: "workflow/rules/gather.smk"


onstart:
    STUDY.keep_going(workflow)


onerror:
    STUDY.salvage()
