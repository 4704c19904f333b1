#!/bin/sh
# Starts Mosquitto with the accounts in BROKER_ACCOUNTS: NAME:PASSWORD, with spaces between them.
set -euf
umask 077
rm -rf /tmp/mosquitto
mkdir -p /tmp/mosquitto/listeners
cd /tmp/mosquitto

refuse() {
    echo "$1; see .env" >&2
    exit 2
}

for account in $BROKER_ACCOUNTS; do
    case "$account" in
        # mosquitto_passwd would silently cut the password at its colon.
        *:*:*) refuse "a broker's password cannot have a colon in it" ;;
        ?*:?*) printf '%s\n' "$account" ;;
        *) refuse "write each gateway as NAME:PASSWORD, with no space in it" ;;
    esac
done >passwords
[ -z "$(cut -d: -f1 passwords | sort | uniq -d)" ] || refuse "two accounts have one name, and 'server' and 'local' are taken"

# The health check's options, in a file so that the password is in no list of processes.
sed -n 's/^server:/-P /p' passwords >mosquitto_sub
mosquitto_passwd -U passwords

if [ -e /mosquitto/config/tls/broker.crt ]; then
    cat >listeners/tls.conf <<END
listener 8883 0.0.0.0
certfile /mosquitto/config/tls/broker.crt
keyfile /mosquitto/config/tls/broker.key
END
fi

exec mosquitto -c /mosquitto/config/mosquitto.conf
