# The host names are the services of docker-compose.yml. DNS lists every pml-stream instance.
global:
  scrape_interval: 10s
  evaluation_interval: 10s
rule_files:
  - rules.yml
alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]
scrape_configs:
  - job_name: pml-stream
    dns_sd_configs:
      - { names: [pml-stream], type: A, port: 9464, refresh_interval: 10s }
