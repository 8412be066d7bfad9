# The entropy of a web server's clients and pages over the last minute, every 10 seconds.
# Events: lines of an Apache or nginx access log.
name: live-entropy
kafka:
  brokers: ${KAFKA_BROKERS:-127.0.0.1:9092}
source:
  topic: access-log
  format: access-log
  from: latest
window: { size: 1m, every: 10s, grace: 5s }
fields:
  client: { path: ip }
  network: { path: ip, ipPrefix: { v4: 24, v6: 48 } }
  page: { path: url }
# Addresses are personal data, so results name none.
nameSymbols: false
sink:
  estimates: live-entropy.estimates
  deadLetters: false
