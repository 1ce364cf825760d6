#!/usr/bin/env bash
# Runs one markcert command as a Slurm job array. Each task finds its shard in the array's variables.
#
#   sbatch --array=1-8 cluster/markcert.sbatch suite run my-suite --target storm --resume
#
# Options given to sbatch replace those below. MARKCERT names the program if it is not on the PATH.
#SBATCH --job-name=markcert
#SBATCH --array=1-8
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --output=markcert-%A-%a.log
#SBATCH --open-mode=append
# A minute before the time limit, markcert is asked to stop and to keep what it has.
#SBATCH --signal=B:TERM@60
set -euo pipefail

if [ $# -eq 0 ]; then
    echo "usage: sbatch [--array=1-N] markcert.sbatch (fuzz | suite make | suite run) ARGUMENTS..." >&2
    exit 2
fi
# With exec, the signal reaches markcert and not only this shell.
exec "${MARKCERT:-markcert}" "$@"
