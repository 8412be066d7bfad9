apiVersion: 1
providers:
  - name: pml-stream
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
