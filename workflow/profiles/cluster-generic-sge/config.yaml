# Grid Engine, through snakemake-executor-plugin-cluster-generic. docs/clusters.md explains the settings.
executor: cluster-generic
jobs: 100
latency-wait: 30
rerun-incomplete: true
max-status-checks-per-second: 2

# Replace 'mpi' by your site's parallel environment (qconf -spl). h_vmem counts for each slot.
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/scheduler &&
  qsub -terse -V -cwd -S /bin/bash -N heatmpi -j y -o .snakemake/scheduler/
  -pe mpi $(({resources.tasks} * {resources.cpus_per_task}))
  -l h_vmem=$(({resources.mem_mb} / ({resources.tasks} * {resources.cpus_per_task}) + 1000))M
  -l h_rt=$(({resources.runtime} * 60))
cluster-generic-status-cmd: bash "$HEATMPI_PROFILES/job-status.sh" sge
cluster-generic-cancel-cmd: qdel

set-resources:
  invert:
    launcher: "'mpiexec'"
