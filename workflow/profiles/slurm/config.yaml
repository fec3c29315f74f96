# Slurm, through snakemake-executor-plugin-slurm. docs/clusters.md explains the settings.
executor: slurm
jobs: 100
latency-wait: 30
rerun-incomplete: true

# This makes it work without Slurm accounting. Unless slurm_account is set below, the plugin asks sacct for an account,
# and goes on with a warning if that fails.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5

# default-resources:
#   slurm_partition: "'compute'"
#   slurm_account: "'my-project'"
set-resources:
  invert:
    launcher: "'srun --mpi=pmi2'"    # for MPICH; with Open MPI, 'srun --mpi=pmix'
    # mem_mb_per_cpu: 2000           # default: from the size of the run
    # runtime: 120                   # minutes; default: from the size of the run
