# A simulated wing with its monitoring, on one host: docker compose up --build --detach
# docs/deploy.md says how to sign in, and what to change for real cells.
name: cellwatch

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging:
    driver: local # rotates, so that logs cannot fill the journal's disk

x-cellwatch: &cellwatch
  <<: *service
  image: cellwatch:local
  pull_policy: never # the `secrets` service builds it
  init: true
  read_only: true
  tmpfs: [/tmp]

# The folder is mounted, not the file: an editor replaces the file, and the roles must see the new one.
x-site: &site ./deploy/compose:/etc/cellwatch:ro

x-health: &health
  interval: 30s # each probe of a role starts Python
  timeout: 20s
  retries: 2
  start_period: 90s

# Each container has a data_dir of its own, so that `alive` speaks of its role alone.
# No role waits for Kafka: without it ingest spools, and alerting says that nobody is watched.
x-role: &role
  <<: *cellwatch
  healthcheck:
    <<: *health
    test: [CMD, cellwatch, alive, /etc/cellwatch/site.toml]

x-stateless-role: &stateless-role
  <<: *role
  volumes: [*site]
  tmpfs: [/tmp, "/var/lib/cellwatch:uid=10001,gid=10001"]

x-simulator: &simulator
  <<: *cellwatch
  network_mode: service:ingest # a simulator serves on loopback only
  depends_on:
    ingest: { condition: service_started, restart: true }

x-after-secrets: &after-secrets
  secrets: { condition: service_completed_successfully }

services:
  secrets: # made once, at random, so that no two installations share them
    <<: *cellwatch
    build: { context: ., dockerfile: deploy/Dockerfile }
    pull_policy: build
    restart: "no"
    network_mode: none
    entrypoint: [sh, -ec]
    command:
      - |
        for name in scrape-token grafana-password; do
          test -s $$name || od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > $$name
        done
    volumes: ["secrets:/var/lib/cellwatch"]

  archive-key: # in a volume of its own, which Prometheus and Grafana do not get
    <<: *cellwatch
    depends_on: *after-secrets
    restart: "no"
    network_mode: none
    entrypoint: [sh, -ec]
    command: ["umask 077; test -s key || cellwatch archive key > key"]
    volumes: ["archive-key:/var/lib/cellwatch"]

  kafka:
    <<: *service
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INTERNAL://:9092,HOST://:9094,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:9092,HOST://127.0.0.1:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # After a crash the broker cannot register again until its old session has run out.
      KAFKA_BROKER_HEARTBEAT_INTERVAL_MS: "500"
      KAFKA_BROKER_SESSION_TIMEOUT_MS: "4000"
    ports: ["127.0.0.1:9094:9094"] # for subscribers on this host
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *health
      test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/9092"]

  ingest:
    <<: *role
    command: [run, /etc/cellwatch/site.toml, --role, ingest]
    volumes: [*site, "spool:/var/lib/cellwatch"]

  worker:
    <<: *stateless-role
    command: [run, /etc/cellwatch/site.toml, --role, worker]
    deploy: { replicas: 2 }

  backlog:
    <<: *stateless-role
    command: [run, /etc/cellwatch/site.toml, --role, backlog]

  alerting:
    <<: *role
    command: [run, /etc/cellwatch/site.toml, --role, alerting]
    depends_on: *after-secrets
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - *site
      - journal:/var/lib/cellwatch
      - secrets:/secrets:ro
      - archive:/archive:ro
      - archive-key:/archive-key:ro

  archive:
    <<: *stateless-role
    command: [run, /etc/cellwatch/site.toml, --role, archive]
    depends_on:
      archive-key: { condition: service_completed_successfully }
    volumes: [*site, "archive:/archive", "archive-key:/archive-key:ro"]

  simulator-sleeper:
    <<: *simulator
    command: [simulate, sleeper, --port, "9001", --seed, "1"]

  simulator-pacer:
    <<: *simulator
    command: [simulate, pacer, --port, "9002", --seed, "3"]

  simulator-arrest:
    <<: *simulator
    command: [simulate, arrest, --port, "9003", --seed, "6"]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    depends_on: *after-secrets
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus", "secrets:/secrets:ro"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address= # alone, it need not wait for peers before its first page
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./deploy/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    depends_on: *after-secrets
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/facility.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
      - secrets:/secrets:ro

volumes:
  alertmanager:
  archive:
  archive-key:
  grafana:
  journal:
  kafka:
  prometheus:
  secrets:
  spool:
