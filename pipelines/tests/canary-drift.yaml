pipeline: ../canary-drift.yaml
tests:
  - name: a small canary that behaves does not differ
    traffic:
      - &stable
        from: 0m
        to: 5m
        count: 25000
        event: { release: stable, route: '/r{{zipf 2000}}', status: 200 }
      - &canary
        from: 0m
        to: 5m
        count: 2500
        event: { release: canary, route: '/r{{zipf 2000}}', status: 200 }
    alerts: []

  - name: a canary that starts to fail is caught
    traffic:
      - *stable
      - *canary
      - { from: 1m, to: 4m, count: 600, event: { release: canary, route: /cart, status: 500 } }
    alerts:
      - { at: 3m, alert: canary-differs, group: canary }
      - { at: 5m, alert: canary-differs, group: canary, state: resolved }

  - name: a canary alone has nothing to be compared with
    traffic: [*canary]
    alerts:
      - { at: 2m, alert: stable-silent, group: stable }
