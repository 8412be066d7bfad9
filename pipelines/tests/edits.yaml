pipeline: ../edits.yaml
tests:
  - name: other editors are noticed, though entropy stays the same
    traffic:
      - { from: 0h, to: 2h, count: 3000, event: { user: 'editor-{{zipf 10000}}' } }
      - { from: 2h, to: 4h, count: 3000, event: { user: 'other-{{zipf 10000}}' } }
    alerts:
      - { at: 3h, alert: editors-replaced, symbol: other-0 }
      - { at: 4h, alert: editors-replaced, state: resolved }
    estimates:
      - { at: 2h, field: user, property: totalVariation, below: 0.15 }
