# shellcheck shell=bash disable=SC2034
# Your cluster's settings for the batch scripts. Edit this file, or a copy that EQUIPOT_SITE names.

# Options of sbatch for every job, such as (--account=physics --partition=compute).
sbatch_options=()

# What starts the ranks; it is given -n RANKS. Either (mpirun), or srun with the site's MPI: (srun --mpi=pmix).
launcher=(mpirun)

# The program. Empty means the one that was built or installed with these scripts.
program=

# How often a job that was stopped with a checkpoint puts itself back in the queue.
most_requeues=20

# Runs at the start of each job.
load_modules() {
  : # module load gcc openmpi dealii
}
