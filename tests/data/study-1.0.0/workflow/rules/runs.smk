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
        tasks=1,
        cpus_per_task=PLAN.blas_threads,
        mem_mb=lambda wildcards: PLAN.simulations[wildcards.data].mem_mb,
        runtime=lambda wildcards: PLAN.simulations[wildcards.data].runtime,
    shell:
        "env {ENVIRONMENT} {PYTHON:q} -m heatmpi simulate {params.case:q} -o {output:q} > {log:q} 2>&1"


# Snakemake's Slurm plugin needs the resource `mpi` for several ranks, and refuses it for one.
MPI = {"mpi": "launcher"} if PLAN.ranks > 1 else {}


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
        # Ranks and launcher are resources, and not params, since changing them is no reason to run again.
        tasks=PLAN.ranks,
        cpus_per_task=PLAN.blas_threads,
        launcher=PLAN.launcher,
        mem_mb=lambda wildcards: PLAN.runs[wildcards.run].mem_mb,
        runtime=lambda wildcards: PLAN.runs[wildcards.run].runtime,
        **MPI,
    shell:
        """
        launch=()
        if [ {resources.tasks} -gt 1 ]; then launch=({resources.launcher} -n {resources.tasks}); fi
        env {ENVIRONMENT} ${{launch[@]+"${{launch[@]}}"}} {PYTHON:q} -m heatmpi invert {params.case:q} \
            --data {params.data:q} -o {output:q} --resume > {log:q} 2>&1 < /dev/null
        """


rule plot:
    input:
        PLAN.result("{run}"),
    output:
        PLAN.path("runs", "{run}", "result.{format,png|pdf|svg|gif}"),
    log:
        PLAN.path("runs", "{run}", "plot-{format}.log"),
    localrule: True
    shell:
        "{PYTHON:q} -m heatmpi plot {input:q} -o {output:q} > {log:q} 2>&1"
