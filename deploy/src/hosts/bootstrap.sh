# shellcheck shell=sh
# Finds a qle on a host, or stores the launcher's, and becomes `qle on-host`.
# It comes on standard input, and so does the binary: the braces have sh read all of it first.
{
  : "${version:?}" "${build:?}" "${size:?}" "${platform:?}" "${max_idle:?}" "${reports_cores:?}"
  cache=${XDG_CACHE_HOME:-$HOME/.cache}/qle
  cached=$cache/qle-$version-$build
  part='' temporary=''
  trap 'rm -rf ${part:+"$part"} ${temporary:+"$temporary"}' EXIT
  trap 'exit 3' HUP INT PIPE TERM

  fail() {
    printf '%s\n' "$@" >&2
    exit 3
  }

  # As in Open MPI, the hardware threads of one core count once, where the system tells them apart.
  count_cores() {
    for count in "$(lscpu -p=CORE,SOCKET | grep '^[0-9]' | sort -u | grep -c .)" \
      "$(sysctl -n hw.physicalcpu)" "$(getconf _NPROCESSORS_ONLN)" 1; do
      [ "$count" -gt 0 ] && break
    done
    echo "$count"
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
  # Once the file has been given up, nothing shows the progress, and the rest gets five minutes.
  end_if_stuck() {
    still=0 before=
    while [ "$still" -lt "$max_idle" ] || { [ ! -e "$part" ] && [ "$still" -lt 300 ]; }; do
      sleep 1
      now=$(wc -c <"$part")
      if [ "$now" = "$before" ]; then still=$((still + 1)); else still=0 before=$now; fi
    done
    kill "$1"
  }

  read_binary() {
    exec 3<&0
    head -c "$size" <&3 &
    reader=$!
    end_if_stuck "$reader" >/dev/null 2>&1 3<&- &
    watchdog=$!
    wait "$reader"
    { kill "$watchdog" && wait "$watchdog"; } 2>/dev/null
  }

  # On a full disk it still reads to the end, so that the launcher can send the binary again.
  store() {
    cat >"$part" && return
    rm -f "$part"
    cat >/dev/null
    return 1
  }

  # Gets the binary into a new file in this folder, whose name is then in $part.
  copy_into() {
    part=$(mktemp "$1/part.XXXXXX") || return
    printf '\n@qle "copy"\n'
    read_binary | store || return
    is_whole "$part" || fail "the copy of qle in $1 is incomplete"
    chmod 700 "$part"
  }

  copy_into_cache() {
    (umask 077 && mkdir -p "$cache") && copy_into "$cache" || return
    # Another host with this home folder may be running its copy already, so that one stays.
    ln "$part" "$cached" 2>/dev/null || is_whole "$cached" || mv -f "$part" "$cached"
    rm -f "$part"
  }

  # This shell stays, to remove the folder afterwards.
  run_from_temporary_folder() {
    temporary=$(mktemp -d "$1/qle.XXXXXX") || return
    if copy_into "$temporary" && mv "$part" "$temporary/qle" && fits "$temporary/qle"; then
      "$temporary/qle" on-host
      exit
    fi
    rm -rf "$temporary"
  }

  [ ! -t 0 ] || fail "ssh has opened a terminal, which would garble the copy" "try: ssh -T in --ssh"
  if [ "$reports_cores" = true ]; then
    printf '\n@qle {"cores":%s}\n' "$(count_cores </dev/null 2>/dev/null)"
  fi
  here=$(uname -sm)
  if [ "$here" = "$platform" ]; then
    is_whole "$cached" || copy_into_cache
    is_whole "$cached" && fits "$cached" && exec "$cached" on-host
    run_from_temporary_folder "${TMPDIR:-/tmp}"
    run_from_temporary_folder /var/tmp
    cause="the launcher's qle cannot be stored or run in $cache, ${TMPDIR:-/tmp} or /var/tmp"
  else
    cause="it is $here, and the launcher's qle is for $platform"
  fi
  fits qle 2>/dev/null && exec qle on-host
  fail "$cause" "no qle $version that can serve as a host is on its PATH, $PATH" \
    "try: installing it there, with 'cargo install --locked --path .' in the launcher's source"
}
