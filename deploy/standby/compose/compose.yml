# One of two hosts, on a Kafka of your own. Run it on each, as docs/standby.md says.
name: cellwatch

x-service: &service
  restart: unless-stopped
  read_only: true
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging:
    driver: local # rotates, so that logs cannot fill the journal's disk

services:
  cellwatch: # every role under the supervisor, which restarts one that hangs; Docker would not
    <<: *service
    image: cellwatch:local
    build: { context: ../../.., dockerfile: deploy/Dockerfile }
    init: true
    command: [run, /etc/cellwatch/site.toml, --host, "${CELLWATCH_HOST:?say which host this is, a or b}"]
    environment:
      STANDBY_SECRET: ${STANDBY_SECRET:?give both hosts the same}
      HOOK_SECRET: ${HOOK_SECRET:?the secret of the route}
    ports: ["8080:8080", "8081:8081"] # for the balancers, and for the other host
    volumes: [".:/etc/cellwatch:ro", "data:/var/lib/cellwatch"]
    tmpfs: [/tmp]

  balancer: # on each host, so that an address that moves between them always finds one
    <<: *service
    image: haproxy:3.2
    environment:
      CONSOLE_LISTEN: ":8000"
      CONSOLE_PORT: "8080"
      STANDBY_PORT: "8081"
      HOST_A: host-a.invalid
      HOST_B: host-b.invalid
    ports: ["8000:8000"]
    volumes: ["../haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]

volumes:
  data:
