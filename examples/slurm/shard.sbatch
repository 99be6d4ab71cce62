#!/usr/bin/env bash
#SBATCH --job-name=quietwalk-shard
#SBATCH --requeue
#SBATCH --open-mode=append
# One share of the walks. `submit` sets the variables and passes on the flags.
set -euo pipefail

# With exec, Slurm's SIGTERM at the time limit reaches quietwalk, which writes its results so far.
# With --resume, a job that was preempted or lost its node carries on from its checkpoint.
exec "$QUIETWALK" solve "$SCENE" --model "$OUT/model.safetensors" --resume \
    --shard "$SLURM_ARRAY_TASK_ID/$SHARDS" --out "$OUT/shard-$SLURM_ARRAY_TASK_ID" "$@"
