#!/usr/bin/env bash
#SBATCH --job-name=quietwalk-merge
# Joins the shards that have a checkpoint, and names any that are missing. It needs no GPU.
set -euo pipefail

exec "$QUIETWALK" merge "$OUT"/shard-*/checkpoint.safetensors --out "$OUT/result"
