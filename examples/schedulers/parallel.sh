#!/bin/sh
# Usage: parallel.sh SHARDS SIM-OPTIONS... Runs the shards under GNU parallel and merges them.
# Run it again to resume.
set -eu
shards=$1
shift
seq "$shards" | parallel --quote trislot sim "$@" --threads 1 --shard "{}/$shards" --out 'shard-{}.json' >/dev/null
# shellcheck disable=SC2046 # The names hold no spaces.
trislot sim --merge $(seq -f 'shard-%g.json' "$shards") --out sweep.json --svg sweep.svg
