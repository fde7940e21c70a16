#!/bin/bash
# Runs a case on one node, and requeues itself until it is done.
# Usage: sbatch jobs/one-node.sbatch CASE [OPTION...]
#SBATCH --job-name=backheat
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# Load here the modules that backheat was built with.

srun --mpi="${BACKHEAT_MPI:-pmix}" "${BACKHEAT:-backheat}" run --resume "$@"
status=$?

# 75 means that it stopped at a checkpoint.
if ((status == 75)); then
  scontrol requeue "$SLURM_JOB_ID"
fi
exit $status
