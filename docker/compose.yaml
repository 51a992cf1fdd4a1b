# One node with its embedded Redis, reachable from this machine only.
#   docker compose --file docker/compose.yaml up
services:
  kaunter:
    build: {context: .., dockerfile: docker/Dockerfile}
    image: kaunter
    pull_policy: build # Otherwise Compose first tries to pull a stranger's image of this name.
    command: [serve]
    environment:
      KAUNTER_VENUE: ${KAUNTER_VENUE:-}
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 60s

volumes:
  data:
