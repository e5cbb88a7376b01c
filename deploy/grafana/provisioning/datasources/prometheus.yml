apiVersion: 1
datasources:
  - name: Prometheus
    uid: edge-sync-prometheus
    type: prometheus
    access: proxy
    url: $PROMETHEUS_URL
    isDefault: true
    jsonData:
      timeInterval: 30s
