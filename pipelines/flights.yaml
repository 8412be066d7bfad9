# How many routes US airlines flew each week, from a sample of their flights. npm start runs this.
# Events: {"date": "2001/01/01 00:47", "origin": "DTW", "destination": "LAS"}
name: flights
kafka:
  brokers: ${KAFKA_BROKERS:-127.0.0.1:9092}
source:
  topic: flights
  time: { field: date }
  sampleRate: 0.01353 # flights-20k.json has 20,000 of the quarter's 1,477,911 flights
window: { size: 1w, offset: 4d } # weeks start on Monday
fields:
  route: { path: [origin, destination] }
