# Gru with a Temporal of its own. Settings come from .env; see docs/operate/deployment.md.
name: gru

x-password: &password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}

x-job: &job
  image: temporalio/admin-tools:${TEMPORAL_VERSION:-1.31.2}
  restart: on-failure:5
  volumes:
    - ./deploy/temporal:/setup:ro

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: temporal
      POSTGRES_PASSWORD: *password
    networks: [database]
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because a first start answers on the socket before it is ready.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=temporal]
      interval: 5s
      retries: 30

  schema:
    <<: *job
    entrypoint: [/bin/sh, /setup/schema.sh]
    environment:
      SQL_PASSWORD: *password
    networks: [database]
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:${TEMPORAL_VERSION:-1.31.2}
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: *password
      BIND_ON_IP: 0.0.0.0
      # All of its services are in this container, whose own address can change.
      TEMPORAL_BROADCAST_ADDRESS: 127.0.0.1
      DYNAMIC_CONFIG_FILE_PATH: /setup/dynamic-config.yaml
      TEMPORAL_VERSION_CHECK_DISABLED: "1"
      LOG_LEVEL: warn
    networks: [default, database]
    ports:
      - 127.0.0.1:${TEMPORAL_PORT:-7233}:7233
    volumes:
      - ./deploy/temporal:/setup:ro
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 5s
      retries: 30
    depends_on:
      schema: { condition: service_completed_successfully }

  namespace:
    <<: *job
    entrypoint: [/bin/sh, /setup/namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: default
      RETENTION: ${TEMPORAL_RETENTION:-30d}
    depends_on:
      temporal: { condition: service_healthy }

  ui:
    image: temporalio/ui:${TEMPORAL_UI_VERSION:-2.53.0}
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NOTIFY_ON_NEW_VERSION: "false"
      TEMPORAL_DISABLE_NEWS_FETCH: "true"
    ports:
      - 127.0.0.1:${TEMPORAL_UI_PORT:-8233}:8080
    depends_on:
      temporal: { condition: service_healthy }

  gru:
    build: .
    restart: unless-stopped
    command: [worker, --pickup, --repos, "${GRU_REPOS:?Set GRU_REPOS in .env}"]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: default
      GRU_GITHUB_TOKEN: ${GRU_GITHUB_TOKEN:?Set GRU_GITHUB_TOKEN in .env}
      # Passed on only if they are set.
      ANTHROPIC_API_KEY:
      CLAUDE_CODE_OAUTH_TOKEN:
      GRU_WEBHOOK_SECRET:
      GH_HOST:
    ports:
      - 127.0.0.1:${GRU_WEBHOOK_PORT:-8787}:8787
      - 127.0.0.1:7777:7777
    volumes:
      - home:/home/node
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 45s
    healthcheck:
      test: [CMD, gru, status]
      interval: 60s
      start_period: 30s
    depends_on:
      temporal: { condition: service_healthy }
      namespace: { condition: service_completed_successfully }

networks:
  # Agents run in the gru container, which is not on this network.
  database:
    internal: true

volumes:
  postgres:
  home:
