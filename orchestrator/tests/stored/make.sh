#!/bin/sh
# Records scenario.toml, with two live commands, into a new folder beside this script. Every later
# version must open that run, so add a folder for each new format and never replace an old one.
#
#     sh orchestrator/tests/stored/make.sh target/debug/cycledger format-2
set -eu
cycledger=$1 here=$(dirname "$0") output=$(mktemp)
"$cycledger" up "$here/scenario.toml" --paused --speed max --listen 127.0.0.1:0 --out "$here/$2" >"$output" &
testnet=$!
trap 'kill $testnet; wait; rm "$output"' EXIT

wait_for() { until grep -q "$1" "$output"; do kill -0 $testnet && sleep 1 || exit 1; done; }
give() { curl -fsS "$(sed -n 's/^dashboard: //p' "$output")api/commands" -d "$1" >/dev/null; }

wait_for '^dashboard: '
give '{"type": "pay"}'
give '{"type": "fault", "kind": "join"}'
give '{"type": "resume"}'
wait_for ' blocks, '
