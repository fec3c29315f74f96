"""One job for each set of simulated data, and one for each inversion."""


wildcard_constraints:
    data="[0-9a-f]{12}",
    run="[0-9a-f]{12}",


rule simulate:
    output:
        PLAN.path("data", "{data}", "data.nc"),
    log:
        PLAN.path("data", "{data}", "simulate.log"),
    params:
        case=PLAN.path("data", "{data}", "case.yaml"),
    threads: PLAN.blas_threads
    resources:
        **STUDY.resources("simulate"),
    shell:
        "{resources.environment} {resources.heatmpi} simulate {params.case:q} -o {output:q} > {log:q} 2>&1"


rule invert:
    input:
        lambda wildcards: PLAN.simulated_input(wildcards.run),
    output:
        PLAN.result("{run}"),
    log:
        PLAN.path("runs", "{run}", "invert.log"),
    params:
        case=PLAN.path("runs", "{run}", "case.yaml"),
        data=lambda wildcards: PLAN.data_file(wildcards.run),
    threads: PLAN.ranks * PLAN.blas_threads
    resources:
        **STUDY.resources("invert"),
    shell:
        """
        set --
        if [ {resources.tasks} -gt 1 ]; then set -- {resources.launcher} -n {resources.tasks}; fi
        {resources.environment} "$@" {resources.heatmpi} invert {params.case:q} \
            --data {params.data:q} -o {output:q} --resume > {log:q} 2>&1 < /dev/null
        """


rule plot:
    input:
        PLAN.result("{run}"),
    output:
        PLAN.path("runs", "{run}", "result.{format,png|pdf|svg|gif}"),
    log:
        PLAN.path("runs", "{run}", "plot-{format}.log"),
    resources:
        **STUDY.resources("here"),
    localrule: True
    shell:
        "{resources.heatmpi} plot {input:q} -o {output:q} > {log:q} 2>&1"
