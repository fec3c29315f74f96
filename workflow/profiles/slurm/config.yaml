# Slurm, through snakemake-executor-plugin-slurm. docs/clusters.md explains the settings.
executor: slurm
jobs: 100
latency-wait: 30
rerun-incomplete: true

# These two make it work without Slurm accounting. If your site needs an account, delete the second
# and set slurm_account below.
slurm-status-command: squeue
slurm-no-account: true
slurm-init-seconds-before-status-checks: 5

# default-resources:
#   slurm_partition: "'compute'"
#   slurm_account: "'my-project'"
set-resources:
  invert:
    launcher: "'srun --mpi=pmi2'"    # for MPICH; with Open MPI, 'srun --mpi=pmix'
    # mem_mb_per_cpu: 2000           # default: from the size of the run
    # runtime: 120                   # minutes; default: from the size of the run
