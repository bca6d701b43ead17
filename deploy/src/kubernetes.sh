# Runs the Jobs of this folder, shows the coordinator's log, and exits with the verdict's status.
# shellcheck shell=sh disable=SC2154 # qle deploy sets name, id, trace, address and ports above.
set -eu
job=job/$name-coordinator
pod=app.kubernetes.io/component=coordinator,qle/deployment=$id

# Prints a field of the coordinator's pod, once that matches a pattern. It tries for $3 seconds.
await() {
  for _ in $(seq "$3"); do
    if kubectl get pods -l "$pod" -o "jsonpath={.items[*].status.$1}" | grep -E "$2"; then
      return
    fi
    sleep 1
  done
  printf 'error: %s\n  try: kubectl describe pods -l %s\n' "$4" "$pod" >&2
  return 3
}

# A Job runs once and cannot be changed, so those of an earlier run go first, with their pods.
kubectl delete "$job" "job/$name-oracle" "job/$name-party" \
  --ignore-not-found --cascade=foreground --timeout=120s >&2 || exit 3
for file in secret configmap service jobs; do
  kubectl apply -f "$(dirname "$0")/$file.yaml" >&2 || exit 3
done

# A container has no log before it starts, and a short run is never seen to be ready.
await phase 'Running|Succeeded|Failed' 600 'the coordinator has not started in 10 minutes' >/dev/null

if [ "$ports" ]; then
  kubectl port-forward --address "$address" "$job" "$ports" >/dev/null &
  forwarder=$!
  trap 'kill "$forwarder" 2>/dev/null || true' EXIT
  trap 'exit 130' INT TERM
fi

if [ "$trace" ]; then
  # A pod's files end with it, so the trace comes in the log. No other line starts as its lines do.
  kubectl logs -f "$job" | sed -e "/^{\"/w $trace" -e '/^{"/d' || exit 3
else
  kubectl logs -f "$job" || exit 3
fi
status=$(await 'containerStatuses[*].state.terminated.exitCode' '[0-9]' 60 \
  'the log has ended, but the coordinator has no exit status')
exit "$status"
