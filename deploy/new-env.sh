#!/bin/sh
# Writes .env, with fresh random secrets, for docker-compose.yml.
set -eu
umask 077

if [ -e .env ]; then
    echo ".env already exists, and the database knows only the password in it; edit it instead" >&2
    exit 2
fi

secret() { od -An -N24 -tx1 /dev/urandom | tr -d ' \n'; }

cat >.env <<END
# Passwords become parts of URLs: keep to letters and digits.
DATABASE_PASSWORD=$(secret)
SERVER_BROKER_PASSWORD=$(secret)
GATEWAY_BROKER_PASSWORD=$(secret)
STRIDEWATCH_ADMIN_TOKEN=sw_$(secret)

# The devices of the gateway on this machine, with spaces between them. This one is simulated.
GATEWAY_DEVICES=sim:?count=2

# Gateways on other machines, as NAME:PASSWORD with spaces between them.
OTHER_GATEWAYS=
END
echo "Wrote .env. Sign in with the STRIDEWATCH_ADMIN_TOKEN in it."
