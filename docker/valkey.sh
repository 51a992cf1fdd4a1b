#!/bin/sh
# Runs Valkey in the current folder as a primary, a replica or a sentinel. The settings are written
# only once, because Sentinel records each failover in them.
set -eu
role=$1
primary="$PRIMARY_HOST ${PRIMARY_PORT:-6379}"

if [ ! -f valkey.conf ]; then
    umask 077
    {
        echo "bind ${BIND:-0.0.0.0}"
        echo "requirepass $REDIS_PASSWORD"
        if [ "$role" = sentinel ]; then
            echo "port ${PORT:-26379}"
            echo "sentinel monitor kaunter $primary 2"
            echo "sentinel auth-pass kaunter $REDIS_PASSWORD"
            echo "sentinel down-after-milliseconds kaunter 2000"
            echo "sentinel failover-timeout kaunter 10000"
            echo "sentinel parallel-syncs kaunter 2"
        else
            echo "port ${PORT:-6379}"
            echo "masterauth $REDIS_PASSWORD"
            echo "appendonly yes"
            echo "appendfsync always"
            echo 'save ""'
            echo "maxmemory-policy noeviction"
            echo "repl-diskless-sync-delay 0"
            if [ "$role" = replica ]; then echo "replicaof $primary"; fi
        fi
    } > valkey.conf
fi

if [ "$role" = sentinel ]; then
    exec valkey-server valkey.conf --sentinel
fi
exec valkey-server valkey.conf
