#!/usr/bin/env bash
# Raises the cluster of this folder on one machine, until Ctrl-C. Its three "machines" are the
# addresses 127.0.0.11 to 127.0.0.13. Run again on the same DIR, it has its titles still.
set -euo pipefail
if (($# < 1 || $# > 2)); then
  echo "usage: $0 DIR [DISK-SIZE]" >&2
  exit 2
fi
here=$(dirname "$(readlink -f "$0")")
PATH=$PATH:$here/../../build/bin
for program in ropewalkd ropewalk etcd; do
  command -v $program >/dev/null || { echo "$program is not on the PATH" >&2 && exit 1; }
done
mkdir -p "$1"
cd "$1"

trap 'jobs -p | xargs -r kill 2>/dev/null; wait' EXIT
trap 'exit 0' INT TERM
[[ -d certs ]] || ropewalkd certs certs rw1,127.0.0.11 rw2,127.0.0.12 rw3,127.0.0.13

for n in 1 2 3; do
  mkdir -p rw$n
  for file in ropewalk.toml etcd.env; do
    # On one machine every connection comes from 127.0.0.1, which each certificate names too.
    sed -E -e "/^(advertise|ETCD_NAME|ETCD_ADVERTISE|ETCD_INITIAL_ADVERTISE)/s/rw1/rw$n/" \
      -e "s/rw([123]):/127.0.0.1\1:/g; s/0\.0\.0\.0/127.0.0.1$n/; /^drain-for/d" \
      -e "s|/etc/ropewalk/tls|certs/rw$n|; s|/var/lib/ropewalk|rw$n/data|" "$here/$file" >rw$n/$file
  done
  mapfile -t settings < <(grep ^ETCD rw$n/etcd.env)
  env "${settings[@]}" etcd 2>rw$n/etcd.log &
  echo $! >rw$n/etcd.pid
  ropewalkd --config rw$n/ropewalk.toml --disk-size "${2:-2GiB}" 2>rw$n/ropewalk.log &
  echo $! >rw$n/ropewalk.pid
done

export ROPEWALK_SERVER=127.0.0.11:7450,127.0.0.12:7450,127.0.0.13:7450
for n in 1 2 3; do
  until grep -q 'info: ready' rw$n/ropewalk.log; do
    for process in etcd ropewalk; do
      kill -0 "$(<rw$n/$process.pid)" 2>/dev/null || { tail -n 3 rw$n/$process.log >&2 && exit 1; }
    done
    sleep 0.2
  done
done
if [[ ! -f env ]]; then
  token=$(ROPEWALK_TOKEN='' ropewalk --tls certs/rw1 token create admin --right operator)
  (umask 077 && printf 'export ROPEWALK_SERVER=%s ROPEWALK_CA=%q ROPEWALK_TOKEN=%s\n' \
    $ROPEWALK_SERVER "$PWD/certs/ca.crt" "$token" >./env)
fi
cat <<TEXT
The cluster is ready; each machine's log and process ids are in $PWD/rwN. In another terminal:

    . $PWD/env
    ropewalk status

The console is at https://127.0.0.11:7480/, and the token is in that file.
TEXT
wait
