# Archives the logs of every container on this Docker host. docs/guides/kubernetes.md has the steps.
name: cordwood

services:
  agent:
    image: ${CORDWOOD_IMAGE:-localhost/cordwood:0.3.0}
    command: [watch, "--probe=127.0.0.1:8080"]
    restart: unless-stopped
    # The agent ships what it has within 25 seconds of SIGTERM.
    stop_grace_period: 40s
    # The archives then carry the host's name, and not the container's.
    uts: host
    environment:
      CORDWOOD_ARCHIVE: ${CORDWOOD_ARCHIVE:?say where the logs go, such as s3://acme-logs}
    env_file:
      # A host with an AWS role needs no keys.
      - path: /etc/cordwood/environment
        required: false
    volumes:
      - type: bind
        source: ${DOCKER_ROOT:-/var/lib/docker}/containers
        target: /var/lib/docker/containers
        read_only: true
      - ./cordwood.yaml:/etc/cordwood/cordwood.yaml:ro
      # The lines that are not yet shipped. As a folder of the host, it survives `docker compose down --volumes`.
      - /var/lib/cordwood-docker:/var/lib/cordwood
    tmpfs: [/tmp]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 512m
    healthcheck:
      test:
        - CMD
        - /usr/lib/cordwood/node
        - --eval
        - 'http.get("http://127.0.0.1:8080", (reply) => process.exit(reply.statusCode === 200 ? 0 : 1))'
      start_period: 1m
    logging:
      driver: json-file
      options: { max-size: 10m, max-file: "3" }
