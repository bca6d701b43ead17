#!/usr/bin/env bash
# Builds the image and runs an election with Compose. It takes a scenario and its flags, as qle run
# does, and its exit status is the verdict's.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
"$here/image.sh" >&2

compose=(docker compose)
docker compose version >/dev/null 2>&1 || compose=(docker-compose)
project=$(mktemp -d)
compose+=(--project-name "qle-$$" --file "$project/compose.yaml")
trap '"${compose[@]}" down >/dev/null 2>&1; rm -rf "$project"' EXIT

docker run --rm --network none --user "$(id -u)" --volume "$PWD:/here:ro" --workdir /here \
  --volume "$project:/out" qle:local deploy compose --out /out "$@" >/dev/null
"${compose[@]}" up --exit-code-from coordinator
