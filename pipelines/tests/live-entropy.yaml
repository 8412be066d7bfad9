pipeline: ../live-entropy.yaml
tests:
  - name: entropy counts the clients that a minute does not show
    traffic:
      - from: 0s
        to: 70s
        count: 1400
        event: '10.0.{{uniform 16}}.{{uniform 256}} - - [01/Jan/1970:00:00:00 +0000] "GET /{{cycle 4}} HTTP/1.1" 200 512 "-" "curl"'
    alerts: []
    # 4,096 clients are 12 bits. Counting 1,200 events could never give more than 10.3.
    estimates:
      - { at: 60s, field: client, property: entropy, above: 11.5, below: 12.5 }
      - { at: 70s, field: network, property: entropy, above: 3.95, below: 4.05 }
      - { at: 70s, field: page, property: entropy, above: 1.99, below: 2.01 }
