# How far each hour's Wikipedia editors are from those of the hour before.
# Events: {"time": "2015-09-12T00:46:58.771Z", "user": "editor-1"}
name: edits
kafka:
  brokers: ${KAFKA_BROKERS:-127.0.0.1:9092}
source:
  topic: edits
  format: json
  from: earliest
  time: { field: time }
window: { size: 1h, grace: 1m }
fields:
  user: { path: user }
drift: { against: previous }
alerts:
  - name: editors-replaced
    field: user
    property: totalVariation
    above: 0.75
    wholeInterval: true
    minEvents: 500
sink:
  estimates: edits.estimates
  alerts: edits.alerts
  deadLetters: edits.dead
