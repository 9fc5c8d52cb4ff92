#!/usr/bin/env bash
# IP between two Trislot stations, each in a network namespace of its own: ping, then iperf3 over TCP.
# Usage: sudo examples/ip-link.sh [flags of "trislot link"]. Needs iproute2, socat, ping and iperf3.
# IPERF_SECONDS sets the length of the test. With 0 the link stays up until Ctrl-C.
set -euo pipefail
[ $# -gt 0 ] || set -- --rate 1M --snr 30
trislot=("${NODE:-node}" "$(dirname "$0")/../dist/cli/main.js")
seconds=${IPERF_SECONDS:-10}
for program in ip socat ping iperf3 "${trislot[0]}"; do
  command -v "$program" >/dev/null || { echo "$program is not on the PATH" >&2; exit 1; }
done

air=$(mktemp -d)
namespaces=() helpers=() stations=()
finish() {
  trap '' INT TERM
  kill "${helpers[@]}" "${stations[@]}" 2>/dev/null || true
  wait
  for namespace in "${namespaces[@]}"; do ip netns delete "$namespace"; done
  [ ${#stations[@]} = 0 ] || tail -n +1 "$air"/station-*
  rm -r "$air"
}
trap finish EXIT
trap 'exit 130' INT TERM

station() {
  local own=$1 peer=$2 namespace=trislot-$$-$1
  shift 2
  ip netns add "$namespace"
  namespaces+=("$namespace")
  ip -n "$namespace" link set lo up
  # The samples cross in local sockets, which are files, and so reach from one namespace to the other.
  ip netns exec "$namespace" "${trislot[@]}" link --device "zmq,tx=ipc://$air/$own,rx=ipc://$air/$peer" \
    --in udp://:9000 --out udp://:9001 --seed "$own" "$@" >"$air/station-$own" 2>&1 &
  stations+=($!)
  # Each IP packet is one datagram.
  ip netns exec "$namespace" socat "TUN:10.77.0.$own/24,iff-no-pi,iff-up" \
    UDP-DATAGRAM:127.0.0.1:9000,bind=127.0.0.1:9001 &
  helpers+=($!)
}
station 1 2 "$@"
station 2 1 "$@"
first=(ip netns exec "${namespaces[0]}")

until "${first[@]}" ping -c 1 -W 1 10.77.0.2 >/dev/null 2>&1; do
  for id in "${stations[@]}" "${helpers[@]}"; do kill -0 "$id" 2>/dev/null || exit 1; done
  [ "$SECONDS" -lt 60 ] || { echo "no answer from the second station" >&2; exit 1; }
  sleep 0.2
done
ip netns exec "${namespaces[1]}" iperf3 --server --bind 10.77.0.2 >/dev/null 2>&1 &
helpers+=($!)
"${first[@]}" ping -c 5 -i 0.2 10.77.0.2

if [ "$seconds" = 0 ]; then
  echo "The link is up. Try: sudo ${first[*]} iperf3 --client 10.77.0.2"
  wait "${stations[@]}"
else
  "${first[@]}" iperf3 --client 10.77.0.2 --time "$seconds" --format k --length 8K
fi
