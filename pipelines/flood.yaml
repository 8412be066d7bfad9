# Tells a flood or a scan from a busy hour, by the entropy of who is asking and what they ask for.
# Events: {"time": "2025-01-31T09:00:00Z", "source": "192.0.2.7", "url": "/products/12"}
# Choose a window that holds about 2,000 events at the quietest time. See docs/detection.md.
name: flood
kafka:
  brokers: ${KAFKA_BROKERS:-127.0.0.1:9092}
source:
  topic: requests
  format: json
  time: { field: time }
window:
  size: ${WINDOW:-1m}
  grace: 2s
fields:
  source: { path: source }
  url: { path: url }
alerts:
  # Forged addresses never repeat, so entropy rises.
  - name: spoofed-flood
    field: source
    property: entropy
    change: { direction: up, by: 0.6, deviations: 3 }
    minEvents: 200
    keepFiringFor: 1
    labels: { severity: page }
  # Rényi entropy of order 2 follows the heaviest sources, so one new one pulls it down.
  - name: heavy-source
    field: source
    property: renyiEntropy
    change: { direction: down, by: 0.15, deviations: 3 }
    wholeInterval: true
    minEvents: 200
    keepFiringFor: 1
    labels: { severity: page }
  # A scanner asks for paths that nobody else does.
  - name: scan
    field: url
    property: entropy
    change: { direction: up, by: 0.6, deviations: 3 }
    minEvents: 200
    keepFiringFor: 1
    labels: { severity: warning }
  - name: no-traffic
    noData: true
    for: 3
    labels: { severity: warning }
sink:
  estimates: flood.estimates
  alerts: flood.alerts
  deadLetters: flood.dead
  alertmanager: ${ALERTMANAGER_URL:-}
