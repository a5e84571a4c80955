# POSTGRES_PASSWORD=... docker compose up --detach
# The password goes into an address, so keep to letters and digits.

x-relia: &relia
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 30s
  environment:
    RELIA_DATABASE_URL: postgresql://relia:${POSTGRES_PASSWORD:?choose one}@postgres/relia
    RELIA_BROKER_URL: redis://redis:6379/0
    RELIA_PUBLIC_URL: ${RELIA_PUBLIC_URL:-}
    RELIA_PROXIES: ${RELIA_PROXIES:-0}
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_healthy}

services:
  web:
    <<: *relia
    command: [relia, web, --host, 0.0.0.0, --port, "8000"]
    # Only for this machine, where a proxy with TLS belongs.
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *relia
    command: [relia, worker]
    healthcheck: {disable: true}

  scheduler:
    <<: *relia
    command: [relia, scheduler]
    healthcheck: {disable: true}

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    # Nothing in it needs to last.
    command: [redis-server, --save, ""]
    healthcheck: {test: [CMD, redis-cli, ping], interval: 5s}

  postgres:
    image: postgres:15-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: relia
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose one}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, --host, 127.0.0.1, --username, relia], interval: 5s}

volumes:
  postgres:
