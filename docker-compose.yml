# One home: a service for each node, and Mosquitto between them. With SMETSIM_HOMES set it is a
# fleet, whose workers run in the conductor's service. See docs/how-to/run-in-containers.md.

x-settings: &settings
  SMETSIM_STATE: /state
  SMETSIM_BROKER: mqtt://mosquitto:1883
  SMETSIM_ADVERTISE: mqtt://127.0.0.1:${SMETSIM_PORT:-1883}
  SMETSIM_CLOCK: ${SMETSIM_CLOCK:-}
  SMETSIM_SPEED: ${SMETSIM_SPEED:-}
  SMETSIM_START: ${SMETSIM_START:-}
  SMETSIM_HISTORY: ${SMETSIM_HISTORY:-}
  SMETSIM_EVERY_WAKE: ${SMETSIM_EVERY_WAKE:-}
  SMETSIM_STAGE: ${SMETSIM_STAGE:-}
  SMETSIM_SEED: ${SMETSIM_SEED:-}
  SMETSIM_BIND: 0.0.0.0
  SMETSIM_DUIS_PORT: ${SMETSIM_DUIS_PORT:-8079}
  SMETSIM_DUIS_SIGNATURES: ${SMETSIM_DUIS_SIGNATURES:-required}
  SMETSIM_DUIS_SCHEMA: ${SMETSIM_DUIS_SCHEMA:-}
  SMETSIM_SMKI_PORT: ${SMETSIM_SMKI_PORT:-8083}
  SMETSIM_POST_DELAY: ${SMETSIM_POST_DELAY:-}
  SMETSIM_TLS_CERT: ${SMETSIM_TLS_CERT:-}
  SMETSIM_TLS_KEY: ${SMETSIM_TLS_KEY:-}
  SMETSIM_TLS_CLIENT_CA: ${SMETSIM_TLS_CLIENT_CA:-}
  SMETSIM_HOMES: ${SMETSIM_HOMES:-}
  SMETSIM_WORKERS: ${SMETSIM_WORKERS:-}
  SMETSIM_CONSOLE_BIND: 0.0.0.0
  SMETSIM_CONSOLE_PORT: ${SMETSIM_CONSOLE_PORT:-8080}

x-smetsim: &smetsim
  image: smetsim:local
  pull_policy: never
  # Compose replaces a container whose labels change, so new settings reach every service.
  labels: *settings
  environment:
    SMETSIM_STATE: /state
    SMETSIM_LOG: ${SMETSIM_LOG:-info}
  volumes:
    - state:/state
  cap_drop: [ALL]
  restart: unless-stopped
  depends_on:
    mosquitto:
      condition: service_healthy

# From Docker Engine 25, a service that is starting is checked every 5 s. That is the default of
# `start_interval`, a key that older versions refuse. A fleet is ready once its homes are made.
x-health: &health
  interval: 30s
  timeout: 10s
  retries: 3
  start_period: 10m

services:
  # Makes the home, its keys and its passwords on the first start, and then exits. Under running
  # services it changes nothing.
  prepare:
    build: .
    image: smetsim:local
    pull_policy: build
    command: [smetsim, prepare]
    environment: *settings
    volumes:
      - state:/state
    cap_drop: [ALL]

  mosquitto:
    image: eclipse-mosquitto:2.0.22
    user: "1883:1883"
    working_dir: /state
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    ports:
      - 127.0.0.1:${SMETSIM_PORT:-1883}:1883
    volumes:
      # This image has no /state, so Docker makes one for root, whose owner must not be copied.
      - type: volume
        source: state
        target: /state
        volume:
          nocopy: true
      - ./broker/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    cap_drop: [ALL]
    restart: unless-stopped
    healthcheck:
      <<: *health
      # The other services wait for its first check.
      interval: 10s
      start_period: 1m
      test: [CMD, nc, -z, 127.0.0.1, "1883"]
    depends_on:
      prepare:
        condition: service_completed_successfully

  conductor:
    <<: *smetsim
    command: [smetsim, node, conductor]
    ports:
      - 127.0.0.1:${SMETSIM_DUIS_PORT:-8079}:${SMETSIM_DUIS_PORT:-8079}
      - 127.0.0.1:${SMETSIM_SMKI_PORT:-8083}:${SMETSIM_SMKI_PORT:-8083}
    # So that dcc.url can name a harness on the host.
    extra_hosts:
      - host.docker.internal:host-gateway
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, conductor]

  # Its log has its URL, with the token.
  console:
    <<: *smetsim
    command: [smetsim, node, console]
    ports:
      - 127.0.0.1:${SMETSIM_CONSOLE_PORT:-8080}:${SMETSIM_CONSOLE_PORT:-8080}
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, console]

  dcc:
    <<: *smetsim
    command: [smetsim, node, dcc]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, dcc]

  wan:
    <<: *smetsim
    command: [smetsim, node, wan]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, wan]

  hub:
    <<: *smetsim
    command: [smetsim, node, hub]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, hub]

  esme:
    <<: *smetsim
    command: [smetsim, node, esme]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, esme]

  gsme:
    <<: *smetsim
    command: [smetsim, node, gsme]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, gsme]

  hcalcs:
    <<: *smetsim
    command: [smetsim, node, hcalcs]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, hcalcs]

  ppmid:
    <<: *smetsim
    command: [smetsim, node, ppmid]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, ppmid]

  ihd:
    <<: *smetsim
    command: [smetsim, node, ihd]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, ihd]

  hht:
    <<: *smetsim
    command: [smetsim, node, hht]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, hht]

  # A process for each [device.NAME] of the home file. With none, it just waits.
  further:
    <<: *smetsim
    command: [smetsim, node, further]
    healthcheck:
      <<: *health
      test: [CMD, smetsim-ready, further]

volumes:
  state:
