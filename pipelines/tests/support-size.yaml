pipeline: ../support-size.yaml
tests:
  - name: a list of 20,000 accounts is seen in 4,000 tries, at the one site
    traffic:
      - from: 0m
        to: 25m
        count: 5000
        event: { site: shop, account: 'user-{{uniform 500}}', outcome: failed }
      - from: 0m
        to: 25m
        count: 5000
        event: { site: blog, account: 'user-{{uniform 500}}', outcome: failed }
      - from: 5m
        to: 20m
        count: 12000
        event: &stuffing { site: shop, account: 'listed-{{uniform 20000}}', outcome: failed }
    alerts:
      - { at: 15m, alert: many-accounts, group: shop }
      - { at: 25m, alert: many-accounts, group: shop, state: resolved }
    estimates:
      - { at: 15m, field: account, group: shop, property: distinct, below: 4500 }

  - name: one bad window does not page, and good logins do not count
    traffic:
      - { from: 0m, to: 5m, count: 4000, event: *stuffing }
      - from: 0m
        to: 15m
        count: 6000
        event: { site: shop, account: 'user-{{unique}}', outcome: ok }
    alerts: []
