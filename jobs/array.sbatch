#!/bin/bash
# Runs one case for each line of a file of overrides, such as boundary.top.power=5 W. Line N goes
# to results/<case name>/N.
# Usage: sbatch --array=1-LINES jobs/array.sbatch CASE OVERRIDES
#SBATCH --job-name=backheat
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# Load here the modules that backheat was built with.

override=$(sed -n "${SLURM_ARRAY_TASK_ID:?submit this with --array}p" "$2")
srun --mpi="${BACKHEAT_MPI:-pmix}" "${BACKHEAT:-backheat}" run "$1" --resume --set "$override" \
  -o "results/$(basename "$1" .toml)/$SLURM_ARRAY_TASK_ID"
status=$?

# 75 means that it stopped at a checkpoint.
if ((status == 75)); then
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit $status
