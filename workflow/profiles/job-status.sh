#!/usr/bin/env bash
# job-status.sh (slurm | pbs | sge) JOB: prints running, success or failed, for cluster-generic.
#
# A job that the scheduler has forgotten counts as a success. Outputs appear only once they are whole,
# so Snakemake's own check for them then finds any failure, and no accounting database is needed.
# A scheduler that does not answer counts as running, since it may only be busy.

job=$2

slurm() {
    local ask=(squeue --noheader --states=all --format=%T --jobs="${job%%;*}") answer
    # On another cluster, sbatch gives JOB;CLUSTER.
    if [[ $job == *";"* ]]; then ask+=(-M "${job#*;}"); fi
    if ! answer=$("${ask[@]}" 2> /dev/null); then
        if [[ $("${ask[@]}" 2>&1) == *"Invalid job id"* ]]; then echo success; else echo running; fi
        return
    fi
    case $(grep -v '^CLUSTER: ' <<< "$answer") in
    COMPLETED | "") echo success ;;
    BOOT_FAIL | CANCELLED* | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | TIMEOUT) echo failed ;;
    *) echo running ;;
    esac
}

pbs() {
    # qstat breaks long values, and goes on after a tab.
    case $(qstat -f "$job" 2>&1 | tr -d '\n\t') in
    *"Unknown Job Id"* | *"has finished"* | *"job_state = "[CF]*) echo success ;;
    *"job_state = H"*"too many failed attempts"*) echo failed ;;
    *) echo running ;;
    esac
}

sge() {
    case $(qstat -j "$job" 2>&1) in
    *"do not exist"*) echo success ;;
    *"error reason"*)
        # A job that is rescheduled keeps the reason too. One that is stuck has an E in its state.
        if qstat -u '*' | awk -v job="$job" '$1 == job && $5 ~ /E/ { found = 1 } END { exit !found }'; then
            echo failed
        else
            echo running
        fi
        ;;
    *) echo running ;;
    esac
}

case $1 in
slurm) client=squeue ;;
pbs | sge) client=qstat ;;
*) echo "job-status.sh: the scheduler must be slurm, pbs or sge, not '$1'" >&2; exit 2 ;;
esac
if ! command -v $client > /dev/null; then
    echo "job-status.sh: $client is not on the PATH, so job $job cannot be followed" >&2
    echo failed
    exit
fi
"$1"
