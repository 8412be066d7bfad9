# Whether a canary answers differently from the stable release, though it sees far less traffic.
# Events: {"release": "canary", "route": "/cart", "status": 200}
name: canary-drift
kafka:
  brokers: ${KAFKA_BROKERS:-127.0.0.1:9092}
source:
  topic: responses
  format: json
window: { size: 1m, grace: 10s }
groupBy: release
fields:
  outcome: { path: [route, status] }
drift: { against: { group: stable } }
alerts:
  # At least a tenth of the canary's answers would have to change to match stable's.
  - name: canary-differs
    field: outcome
    groups: [canary]
    property: totalVariation
    above: 0.1
    wholeInterval: true
    minEvents: 100
    for: 2
    labels: { severity: page }
  # Without stable, the canary has nothing to be compared with.
  - name: stable-silent
    noData: true
    groups: [stable]
    for: 2
    labels: { severity: warning }
sink:
  estimates: canary-drift.estimates
  alerts: canary-drift.alerts
  deadLetters: canary-drift.dead
