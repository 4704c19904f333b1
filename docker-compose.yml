# Run deploy/new-env.sh once, then `docker compose up -d`. See docs/deployment.md.

x-service: &service
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  database:
    <<: *service
    image: postgres:16
    user: postgres
    # A replica whose machine vanishes must not hold the writers' lock for the system's default of two hours.
    command:
      - postgres
      - --tcp_keepalives_idle=10
      - --tcp_keepalives_interval=5
      - --tcp_keepalives_count=3
    environment:
      POSTGRES_USER: stridewatch
      POSTGRES_DB: stridewatch
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?run deploy/new-env.sh first}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # By TCP, because the server that the image runs while it sets up answers on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=stridewatch]
      interval: 5s
      start_period: 60s

  broker:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command: [sh, /mosquitto/config/start.sh]
    environment:
      BROKER_ACCOUNTS: >-
        server:${SERVER_BROKER_PASSWORD:?run deploy/new-env.sh first}
        local:${GATEWAY_BROKER_PASSWORD:?run deploy/new-env.sh first}
        ${OTHER_GATEWAYS:-}
      XDG_CONFIG_HOME: /tmp/mosquitto
    ports:
      - ${BROKER_PUBLISHED_AT:-127.0.0.1:8883}:8883
    volumes:
      - ./deploy/mosquitto:/mosquitto/config:ro
    healthcheck:
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -p, "1883", -u, server, -t, stridewatch/health, -E]
      interval: 10s
      start_period: 30s

  api:
    <<: *service
    build: .
    command: [stridewatch, serve, --host, 0.0.0.0, --port, "8000", --log-format, json]
    environment:
      STRIDEWATCH_DATABASE: postgresql://stridewatch:${DATABASE_PASSWORD:?run deploy/new-env.sh first}@database:5432/stridewatch
      STRIDEWATCH_BROKER: mqtt://server:${SERVER_BROKER_PASSWORD:?run deploy/new-env.sh first}@broker:1883
      STRIDEWATCH_ADMIN_TOKEN: ${STRIDEWATCH_ADMIN_TOKEN:?run deploy/new-env.sh first}
      STRIDEWATCH_PUBLIC_URL: ${STRIDEWATCH_PUBLIC_URL:-}
      STRIDEWATCH_ALLOW_ORIGIN: ${STRIDEWATCH_ALLOW_ORIGIN:-}
      FORWARDED_ALLOW_IPS: ${PROXY_ADDRESSES:-127.0.0.1}
    ports:
      - ${API_PUBLISHED_AT:-127.0.0.1:8000}:8000
    volumes:
      - api:/data
    depends_on:
      database: {condition: service_healthy}
      broker: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]
      interval: 10s
      start_period: 60s

  gateway:
    <<: *service
    build: .
    command: [stridewatch, gateway, --name, local, --log-format, json]
    environment:
      STRIDEWATCH_BROKER: mqtt://local:${GATEWAY_BROKER_PASSWORD:?run deploy/new-env.sh first}@broker:1883
      STRIDEWATCH_DEVICE: ${GATEWAY_DEVICES:?list the devices in .env}
    volumes:
      - gateway:/data
    # It records whether or not the server is up, so it waits for nothing to be healthy.
    depends_on: [broker]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD-SHELL, "find /data/gateways/local/heartbeat -mmin -1 | grep -q ."]
      interval: 10s
      start_period: 180s

volumes:
  database:
  api:
  gateway:
