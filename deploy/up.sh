#!/usr/bin/env bash
# Builds the image and runs an election with Compose. It takes a scenario and its flags, as qle run
# does, and its exit status is the verdict's. With IMAGE=NAME it builds none, and uses that one.
set -euo pipefail
[[ ${IMAGE:-} ]] || "$(dirname "$0")/image.sh" >&2
image=${IMAGE:-qle:local}

compose=(docker compose)
docker compose version >/dev/null 2>&1 || compose=(docker-compose)
project=$(mktemp -d)
compose+=(--project-name "qle-$$" --file "$project/compose.yaml")
trap '"${compose[@]}" down >/dev/null 2>&1 || true; rm -rf "$project"' EXIT

# The present folder keeps its path, since the Compose file names the trace by it.
here=$(pwd -P)
access=ro
for word; do
  [[ $word != --trace && $word != --trace=* ]] || access=rw
done
docker run --rm --network none --read-only --user "$(id -u):$(id -g)" \
  --volume "$here:$here:$access" --workdir "$here" --volume "$project:/.out" \
  "$image" deploy compose --out /.out --image "$image" "$@" >/dev/null

# After Ctrl-C, Compose's status is not the coordinator's, so the container is asked.
trap : INT
status=0
"${compose[@]}" up --exit-code-from coordinator coordinator || status=$?
coordinator=$("${compose[@]}" ps --all --quiet coordinator)
if [[ $coordinator && $(docker inspect -f '{{.State.Status}}' "$coordinator") == exited ]]; then
  exit "$(docker wait "$coordinator")"
fi
exit $((status == 130 ? 130 : 3))
