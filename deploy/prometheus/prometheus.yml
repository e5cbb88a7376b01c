global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: edge-sync
    static_configs:
      - targets: ["127.0.0.1:8470"]
    # A daemon that listens beyond loopback wants a token:
    #   edge-sync tokens create prometheus --role viewer > /etc/prometheus/edge-sync.token
    # authorization:
    #   credentials_file: /etc/prometheus/edge-sync.token
    # scheme: https
