apiVersion: 1
providers:
  - name: edge-sync
    type: file
    allowUiUpdates: false
    options:
      path: /var/lib/grafana/dashboards
