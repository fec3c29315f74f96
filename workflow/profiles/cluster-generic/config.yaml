# Slurm, through snakemake-executor-plugin-cluster-generic. docs/clusters.md explains the settings.
executor: cluster-generic
jobs: 100
latency-wait: 30
rerun-incomplete: true
max-status-checks-per-second: 2

# Add your site's --partition and --account. Slurm's --mem would ask for the memory of all ranks on every node.
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/scheduler &&
  sbatch --parsable --job-name=heatmpi-{rule} --output=.snakemake/scheduler/%j.log
  --ntasks={resources.tasks} --cpus-per-task={resources.cpus_per_task}
  --mem-per-cpu=$(({resources.mem_mb} / ({resources.tasks} * {resources.cpus_per_task}) + 1))M --time={resources.runtime}
cluster-generic-status-cmd: bash "$HEATMPI_PROFILES/job-status.sh" slurm
cluster-generic-cancel-cmd: scancel

set-resources:
  invert:
    launcher: "'srun --mpi=pmi2'"    # for MPICH; with Open MPI, 'srun --mpi=pmix'
