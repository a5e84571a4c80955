#!/bin/sh
# rig.py with curl and jq. Needs RELIA_TOKEN, and perhaps RELIA_URL.
set -eu
api=${RELIA_URL:-http://127.0.0.1:8000}/api/v1

ask() { curl -sS -H "Authorization: Bearer $RELIA_TOKEN" "$@"; }

# Heavy work is answered with a job, which is followed to its end.
calculate() {
  reply=$(ask "$@")
  while job=$(printf %s "$reply" | jq -er 'select(.status == "queued" or .status == "running") | .id'); do
    sleep 0.5
    reply=$(ask "$api/jobs/$job")
  done
  printf %s "$reply" | jq 'if .status then .result // error(.detail // .error.detail // .status) else . end'
}

fit=$(calculate "$api/distributions/fit" -F "file=@$(dirname "$0")/rig.csv" -F family=weibull -F confidence=0.9)
printf %s "$fit" | jq -c '{law, bounds}'

request=$(printf %s "$fit" | jq '{policy: "age", law, cost_preventive: 1, cost_failure: 8}')
plan=$(calculate "$api/pm/interval" -d "$request")
printf %s "$plan" | jq -c '{interval}'
