# Alerts show in Alertmanager's own page. To be told of them, add your pager or chat to the receiver.
route:
  receiver: on-call
  group_by: [pipeline, alertname]
  group_wait: 10s
receivers:
  - name: on-call
