# A trial on one Linux machine: simulated controllers, the daemon, Prometheus and Grafana.
# All four use the host's network and listen on its loopback address only.
#
#   GRAFANA_PASSWORD=... docker compose -p edge-sync -f deploy/compose.yml up --build

x-edge-sync: &edge-sync
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  network_mode: host
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  simulator:
    <<: *edge-sync
    command: [sim, /etc/edge-sync/corridor.toml]
    volumes:
      - &corridor ../edge_sync/examples/arterial.toml:/etc/edge-sync/corridor.toml:ro

  daemon:
    <<: *edge-sync
    command: [run, /etc/edge-sync/corridor.toml, --mode, manual]
    depends_on: [simulator]
    stop_grace_period: 45s
    volumes:
      - *corridor
      - state:/var/lib/edge-sync

  prometheus:
    image: prom/prometheus:v2.53.4
    network_mode: host
    restart: unless-stopped
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - metrics:/prometheus

  grafana:
    image: grafana/grafana:11.6.0
    network_mode: host
    restart: unless-stopped
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
      PROMETHEUS_URL: http://127.0.0.1:9090
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro

volumes:
  state:
  metrics:
