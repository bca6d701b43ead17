# Runs the Jobs of this folder, prints the coordinator's report, and exits with the verdict's status.
# shellcheck shell=sh disable=SC2154 # qle deploy sets the variables above.
set -eu
folder=$(dirname "$0")
job=job/$name-coordinator
run=qle/deployment=$id
coordinator=$run,app.kubernetes.io/component=coordinator

work=$(mktemp -d)
helpers=
# shellcheck disable=SC2086 # It is a list of process ids.
trap 'kill $helpers 2>/dev/null || true; rm -rf "$work"' EXIT
trap 'exit 130' HUP INT TERM

fail() {
  printf 'error: %s\n' "$1" >&2
  printf '  try: kubectl describe --namespace %s jobs,pods -l %s\n' "$namespace" "$run" >&2
  exit 3
}

# The kustomization may name a namespace.
namespace=$(kubectl apply -k "$folder" --dry-run=client --selector "$coordinator" \
  -o 'jsonpath={.items[0].metadata.namespace}') || exit 3
kube() { kubectl --namespace "$namespace" "$@"; }

# Prints what Kubernetes says of the pods that do not start: their image, a quota, or the nodes.
causes() {
  kube get pods -l "$run" -o 'jsonpath={range .items[*]}{.status.containerStatuses[*].state.waiting.message}
{.status.conditions[?(@.reason=="Unschedulable")].message}
{end}'
  for uid in $jobs; do
    kube get events --field-selector "reason=FailedCreate,involvedObject.uid=$uid" \
      -o 'jsonpath={range .items[*]}{.message}{"\n"}{end}'
  done | sed 's/.*pods "[^"]*" is forbidden: //'
}

phases() { kube get pods -l "$1" -o 'jsonpath={range .items[*]}{.status.phase}{"\n"}{end}'; }

await_pods() {
  deadline=$(($(date +%s) + wait))
  : >"$work/shown"
  until [ "$(phases "$run" | grep -cv Pending)" -ge "$pods" ] || phases "$coordinator" | grep -q Failed; do
    causes | grep . | sort -u >"$work/causes"
    grep -Fxvf "$work/shown" "$work/causes" | sed 's/^/waiting for the pods: /' >&2
    cat "$work/causes" >>"$work/shown"
    [ "$(date +%s)" -lt "$deadline" ] ||
      fail "$(echo "the pods have not started within $wait s" && sed 's/^/  /' "$work/causes")"
    sleep 1
  done
}

# Runs the image's own qle beside the coordinator, which is process 1 there.
in_pod() { kube exec "$job" -- /proc/1/exe in-pod "$@"; }

# Stands in where the coordinator cannot be asked. A log mixes both outputs, and may lose lines.
show_log() {
  if [ "$json$trace" ]; then
    kube logs "$job" >&2 || true
    fail "cannot fetch the report and the trace from the coordinator's pod with kubectl exec"
  fi
  kube logs -f "$job" || exit 3
  for _ in $(seq 60); do
    status=$(kube get pods -l "$coordinator" \
      -o 'jsonpath={.items[*].status.containerStatuses[*].state.terminated.exitCode}') || exit 3
    [ -z "$status" ] || exit "$status"
    sleep 1
  done
  fail 'the log has ended, but the coordinator has no exit status'
}

# A Job runs once and cannot be changed, so those of an earlier run go first, with their pods.
kube delete "$job" "job/$name-oracle" "job/$name-party" \
  --ignore-not-found --cascade=foreground --timeout=120s >&2 || exit 3
kubectl apply -k "$folder" >&2 || exit 3
jobs=$(kube get jobs -l "$run" -o 'jsonpath={.items[*].metadata.uid}') || exit 3
await_pods

if [ "$ports" ]; then
  kubectl --namespace "$namespace" port-forward --address "$address" "$job" "$ports" >/dev/null &
  helpers=$!
fi

in_pod greet || show_log
if [ "$trace" ]; then
  kubectl --namespace "$namespace" exec "$job" -- /proc/1/exe in-pod trace >"$trace" &
  fetcher=$!
  helpers="$helpers $fetcher"
fi
in_pod output | tee "$work/report" || exit 3
traced=0
if [ "$trace" ]; then
  wait "$fetcher" || fail 'the trace has not arrived whole'
  traced=$(($(wc -c <"$trace")))
fi

# kubectl can lose the end of an output without a word, so the pod compares the sizes.
status=$(in_pod status $(($(wc -c <"$work/report"))) "$traced") || status=
[ "$status" ] || fail 'the results have not arrived whole'
in_pod release 2>/dev/null || true
exit "$status"
