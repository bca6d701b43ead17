# shellcheck shell=sh
# Finds a qle on a host, or stores the launcher's, and becomes `qle on-host`.
# It comes on standard input, and so does the binary: the braces have sh read all of it first.
{
  : "${version:?}" "${build:?}" "${size:?}" "${platform:?}" "${patience:?}"
  folder=${XDG_CACHE_HOME:-$HOME/.cache}/qle
  cached=$folder/qle-$version-$build

  fail() {
    printf '%s\n' "$@" >&2
    exit 3
  }

  is_whole() {
    [ -f "$1" ] && [ $(($(wc -c <"$1"))) -eq "$size" ]
  }

  fits() {
    case $("$1" on-host --version </dev/null) in
      *" $version") return 0 ;;
      *) return 1 ;;
    esac
  }

  # A connection that is lost without a reset would leave the reader waiting for hours.
  end_if_stuck() {
    still=0 before=
    while [ "$still" -lt "$patience" ]; do
      sleep 1
      now=$(wc -c <"$part") || return
      if [ "$now" = "$before" ]; then still=$((still + 1)); else still=0 before=$now; fi
    done
    kill "$1"
  }

  copy() {
    (umask 077 && mkdir -p "$folder") && part=$(mktemp "$folder/part.XXXXXX") || return
    trap 'rm -f "$part"' EXIT
    trap 'exit 3' HUP INT PIPE TERM
    printf '\n@qle "copy"\n'
    exec 3<&0
    head -c "$size" <&3 >"$part" &
    reader=$!
    exec 3<&-
    end_if_stuck "$reader" >/dev/null 2>&1 &
    watchdog=$!
    wait "$reader"
    { kill "$watchdog" && wait "$watchdog"; } 2>/dev/null
    is_whole "$part" || fail "the copy of qle in $folder is incomplete"
    chmod 700 "$part"
    # Another host with this home folder may be running its copy already, so that one stays.
    ln "$part" "$cached" 2>/dev/null || is_whole "$cached" || mv -f "$part" "$cached"
    rm -f "$part"
  }

  [ ! -t 0 ] || fail "ssh has opened a terminal, which would garble the copy" "try: ssh -T in --ssh"
  here=$(uname -sm)
  if [ "$here" = "$platform" ]; then
    is_whole "$cached" || copy
    is_whole "$cached" && fits "$cached" && exec "$cached" on-host
    cause="the launcher's qle cannot be stored or run in $folder"
  else
    cause="it is $here, and the launcher's qle is for $platform"
  fi
  fits qle 2>/dev/null && exec qle on-host
  fail "$cause" "no qle $version that can serve as a host is on its PATH, $PATH" \
    "try: installing it there, with 'cargo install --locked --path .' in the launcher's source"
}
