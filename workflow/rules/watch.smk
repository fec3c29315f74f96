"""One job for each wall whose data or settings have changed, and one for the page.

The outputs are only stamps. Snakemake would delete a result or the page before it runs the job, and after a failure.
"""


wildcard_constraints:
    wall="[0-9a-f]{12}",
    run="[0-9a-f]{12}",


# This has the name of a sweep's rule, so that the profiles for clusters serve both.
rule invert:
    output:
        PLAN.path("updates", "{wall}", "{run}.done"),
    log:
        PLAN.path("updates", "{wall}", "{run}.log"),
    params:
        case=PLAN.path("updates", "{wall}", "{run}.yaml"),
        result=lambda wildcards: PLAN.result(wildcards.run),
    threads: PLAN.ranks * PLAN.blas_threads
    resources:
        **STUDY.resources("invert"),
    shell:
        """
        # The files of the wall's earlier updates go first. Their stamps would vouch for a result that is replaced.
        for file in "$(dirname -- {output:q})"/*; do
            case $file in */{wildcards.run}.*) ;; *) rm -f -- "$file" ;; esac
        done
        set -- {resources.heatmpi} invert {params.case:q} -o {params.result:q}
        if [ -e {params.result:q} ]; then set -- "$@" --previous {params.result:q}; else set -- "$@" --resume; fi
        if [ {resources.tasks} -gt 1 ]; then set -- {resources.launcher} -n {resources.tasks} "$@"; fi
        {resources.environment} "$@" > {log:q} 2>&1 < /dev/null
        touch -- {output:q}
        """


rule page:
    input:
        PLAN.updates(),
    output:
        PLAN.page_stamp(),
    log:
        PLAN.path("logs", "page.log"),
    resources:
        **STUDY.resources("here"),
    localrule: True
    shell:
        "{resources.gather} > {log:q} 2>&1"
