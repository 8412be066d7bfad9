pipeline: ../flights.yaml
tests:
  - name: routes that the sample missed are counted
    traffic:
      # Plain counting sees about 1,200 of the 3,000.
      - {
          from: 4d,
          to: 11d,
          count: 1500,
          event: { origin: 'from-{{uniform 60}}', destination: 'to-{{uniform 50}}' },
        }
    alerts: []
    estimates:
      - { at: 11d, field: route, property: supportSize, above: 2500, below: 4000 }
