#!/usr/bin/env bash
# job-status.sh (slurm | pbs | sge) JOB: prints running, success or failed, for cluster-generic.
#
# A job that the scheduler has forgotten counts as a success. Outputs appear only once they are whole,
# so Snakemake's own check for them then finds any failure, and no accounting database is needed.
# A scheduler that does not answer counts as running.

case $1 in
slurm)
    case $(squeue --noheader --states=all --format=%T --jobs="${2%%;*}" 2>&1) in
    COMPLETED | "" | *"Invalid job id"*) echo success ;;
    BOOT_FAIL | CANCELLED* | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | TIMEOUT) echo failed ;;
    *) echo running ;;
    esac
    ;;
pbs)
    case $(qstat -f "$2" 2>&1) in
    *"Unknown Job Id"* | *"has finished"* | *"job_state = "[CF]*) echo success ;;
    *) echo running ;;
    esac
    ;;
sge)
    case $(qstat -j "$2" 2>&1) in
    *"do not exist"*) echo success ;;
    *"error reason"*) echo failed ;;
    *) echo running ;;
    esac
    ;;
esac
