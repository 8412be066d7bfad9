# The host names are the services of docker-compose.yml. With `scale`, list every instance.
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
    static_configs:
      - targets: [pml-stream:9464]
