#!/usr/bin/env bash
#SBATCH --job-name=quietwalk-train
# Trains the control variate that every shard will use. `submit` sets the variables.
set -euo pipefail

[[ ! -e $OUT/model.safetensors ]] || exit 0
exec "$QUIETWALK" train "$SCENE" --method "$METHOD" --seconds "$TRAIN_SECONDS" \
    --out "$OUT/model.safetensors"
