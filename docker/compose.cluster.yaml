# A leader and a standby, two gateways and surveillance, on a Valkey primary with two replicas and
# three Sentinels, behind a TLS proxy. Beside this file put tls.pem, the certificate followed by
# its key, and .env with REDIS_PASSWORD (letters and digits) and PUBLIC_URL.
#   docker compose --file docker/compose.cluster.yaml up
# Addresses are fixed, because Sentinel remembers them and a stopped container loses its name.

# No `image`: services that build the same name at once collide, so each gets Compose's own for it.
x-kaunter: &kaunter
  build: {context: .., dockerfile: docker/Dockerfile}
  environment:
    KAUNTER_REDIS: "redis+sentinel://:${REDIS_PASSWORD:?set it in docker/.env}@172.30.0.31,172.30.0.32,172.30.0.33/kaunter?sentinel_password=${REDIS_PASSWORD}"
    KAUNTER_REPLICAS: "1"
    KAUNTER_VENUE: ${KAUNTER_VENUE:-}
    KAUNTER_PUBLIC_URL: ${PUBLIC_URL:?set it in docker/.env}
    KAUNTER_TRUSTED_PROXIES: 172.30.0.2
    KAUNTER_METRICS_TOKEN: ${METRICS_TOKEN:-}
    KAUNTER_SURVEILLANCE_EXTERNAL: "true"
  depends_on: [sentinel-1, sentinel-2, sentinel-3]
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 60s

x-valkey: &valkey
  image: valkey/valkey:9-alpine
  user: valkey
  entrypoint: [sh, /valkey.sh]
  environment:
    REDIS_PASSWORD: ${REDIS_PASSWORD}
    PRIMARY_HOST: 172.30.0.21
  cap_drop: [ALL]
  restart: unless-stopped

services:
  proxy:
    image: haproxy:lts-alpine
    environment:
      LISTEN: ":8443"
      CERTIFICATE: /tls.pem
      SERVER_1: 172.30.0.11:8000
      SERVER_2: 172.30.0.12:8000
      GATEWAY_1: 172.30.0.13:8000
      GATEWAY_2: 172.30.0.14:8000
    ports: ["443:8443"]
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
      - ./tls.pem:/tls.pem:ro
    networks: {default: {ipv4_address: 172.30.0.2}}
    cap_drop: [ALL]
    restart: unless-stopped

  server-1:
    <<: *kaunter
    command: [serve]
    volumes: ["server-1:/data"]
    networks: {default: {ipv4_address: 172.30.0.11}}
  server-2:
    <<: *kaunter
    command: [serve]
    volumes: ["server-2:/data"]
    networks: {default: {ipv4_address: 172.30.0.12}}
  gateway-1:
    <<: *kaunter
    command: [gateway]
    volumes: ["gateway-1:/data"]
    networks: {default: {ipv4_address: 172.30.0.13}}
  gateway-2:
    <<: *kaunter
    command: [gateway]
    volumes: ["gateway-2:/data"]
    networks: {default: {ipv4_address: 172.30.0.14}}
  surveillance:
    <<: *kaunter
    command: [surveillance, --port, "8000"]
    networks: {default: {ipv4_address: 172.30.0.15}}

  valkey-1:
    <<: *valkey
    command: [primary]
    volumes: ["valkey-1:/data", "./valkey.sh:/valkey.sh:ro"]
    networks: {default: {ipv4_address: 172.30.0.21}}
  valkey-2:
    <<: *valkey
    command: [replica]
    volumes: ["valkey-2:/data", "./valkey.sh:/valkey.sh:ro"]
    networks: {default: {ipv4_address: 172.30.0.22}}
  valkey-3:
    <<: *valkey
    command: [replica]
    volumes: ["valkey-3:/data", "./valkey.sh:/valkey.sh:ro"]
    networks: {default: {ipv4_address: 172.30.0.23}}
  sentinel-1:
    <<: *valkey
    command: [sentinel]
    volumes: ["sentinel-1:/data", "./valkey.sh:/valkey.sh:ro"]
    networks: {default: {ipv4_address: 172.30.0.31}}
  sentinel-2:
    <<: *valkey
    command: [sentinel]
    volumes: ["sentinel-2:/data", "./valkey.sh:/valkey.sh:ro"]
    networks: {default: {ipv4_address: 172.30.0.32}}
  sentinel-3:
    <<: *valkey
    command: [sentinel]
    volumes: ["sentinel-3:/data", "./valkey.sh:/valkey.sh:ro"]
    networks: {default: {ipv4_address: 172.30.0.33}}

networks:
  default:
    ipam: {config: [{subnet: 172.30.0.0/24}]}

volumes:
  server-1:
  server-2:
  gateway-1:
  gateway-2:
  valkey-1:
  valkey-2:
  valkey-3:
  sentinel-1:
  sentinel-2:
  sentinel-3:
