#!/bin/bash
# Runs a case on several nodes, and requeues itself until it is done. For a large mesh, run
# `backheat prepare` first, so that no rank has to hold all of it.
# Usage: sbatch jobs/several-nodes.sbatch CASE [OPTION...]
#SBATCH --job-name=backheat
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=32
#SBATCH --time=04:00:00
#SBATCH --signal=USR1@300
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
