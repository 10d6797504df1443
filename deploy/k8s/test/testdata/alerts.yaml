# Cases for `promtool test rules`. Each lists all the alerts that fire after 20 minutes.
rule_files: [rules.json]
tests:
  - name: all is well
    interval: 1m
    input_series:
      - &gate-up {series: 'up{namespace="actgate", job="actgate"}', values: 1x20}
      - &sts-up {series: 'up{namespace="actgate", job="actgate-sts"}', values: 1x20}
      - {series: 'up{namespace="actgate", job="actgate", pod="one-that-stopped"}', values: 0x20}
      - {series: 'actgate_decisions_total{namespace="actgate", job="actgate", reason="rule_failed"}', values: 0+600x20}
      - {series: 'actgate_decisions_total{namespace="other", job="actgate", reason="internal_error"}', values: 0+600x20}
      - {series: 'actgate_decisions_total{namespace="actgate", job="actgate", reason="binding_failed"}', values: 0x17 1x2}
      - {series: 'actgate_keys_age_seconds{namespace="actgate", job="actgate", issuer="from-a-file"}', values: 9000+60x20}
      - {series: 'actgate_key_fetches_total{namespace="actgate", job="actgate", issuer="from-a-file", result="failure"}', values: 0x20}
      - {series: 'actgate_keys_age_seconds{namespace="actgate", job="actgate", issuer="flaky"}', values: 200x20}
      - {series: 'actgate_key_fetches_total{namespace="actgate", job="actgate", issuer="flaky", result="failure"}', values: 0+1x20}
      - {series: 'actgate_revocations_age_seconds{namespace="actgate", job="actgate"}', values: 1x20}
      - {series: 'actgate_last_reload_successful{namespace="actgate", job="actgate"}', values: 1x20}
      - {series: 'actgate_records_dropped_total{namespace="actgate", job="actgate"}', values: 7x20}
      - {series: 'actgate_check_duration_seconds_bucket{namespace="actgate", job="actgate", le="0.001"}', values: 0+600x20}
      - {series: 'actgate_check_duration_seconds_bucket{namespace="actgate", job="actgate", le="+Inf"}', values: 0+601x20}
      - {series: 'actgate_sts_requests_total{namespace="actgate", job="actgate-sts", result="invalid_grant"}', values: 0+60x20}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: []

  - name: nothing answers
    interval: 1m
    input_series:
      - {series: 'up{namespace="actgate", job="actgate"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ActgateDown"}', value: 1}
          - {labels: '{alertname="ActgateTokenServiceDown"}', value: 1}

  - name: an issuer is out of reach
    interval: 1m
    input_series:
      - *gate-up
      - *sts-up
      - {series: 'actgate_keys_age_seconds{namespace="actgate", job="actgate", issuer="idp"}', values: 300+60x20}
      - {series: 'actgate_key_fetches_total{namespace="actgate", job="actgate", issuer="idp", result="failure"}', values: 0+2x20}
      - {series: 'actgate_decisions_total{namespace="actgate", job="actgate", reason="keys_unavailable"}', values: 0+5x20}
      - {series: 'actgate_check_duration_seconds_bucket{namespace="actgate", job="actgate", le="0.001"}', values: 0+90x20}
      - {series: 'actgate_check_duration_seconds_bucket{namespace="actgate", job="actgate", le="1"}', values: 0+100x20}
      - {series: 'actgate_check_duration_seconds_bucket{namespace="actgate", job="actgate", le="+Inf"}', values: 0+100x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ActgateKeysStale"}', value: 1}
          - {labels: '{alertname="ActgateCannotDecide"}', value: 1}
          - {labels: '{alertname="ActgateSlow"}', value: 1}

  - name: Redis is out of reach
    interval: 1m
    input_series:
      - *gate-up
      - *sts-up
      - {series: 'actgate_revocations_age_seconds{namespace="actgate", job="actgate"}', values: 0+60x20}
      - {series: 'actgate_decisions_total{namespace="actgate", job="actgate", reason="binding_failed"}', values: 0+5x20}
      - {series: 'actgate_sts_requests_total{namespace="actgate", job="actgate-sts", result="temporarily_unavailable"}', values: 0+5x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ActgateRevocationsStale"}', value: 1}
          - {labels: '{alertname="ActgateProofsRefused"}', value: 1}
          - {labels: '{alertname="ActgateTokenServiceFailing"}', value: 1}

  - name: a revoked token comes back
    interval: 1m
    input_series:
      - *gate-up
      - *sts-up
      - {series: 'actgate_decisions_total{namespace="actgate", job="actgate", reason="token_revoked"}', values: 0x17 1x2}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ActgateRevokedTokenUsed"}', value: 1}

  - name: a bad configuration and a slow log collector
    interval: 1m
    input_series:
      - *gate-up
      - *sts-up
      - {series: 'actgate_last_reload_successful{namespace="actgate", job="actgate"}', values: 1x10 0x9}
      - {series: 'actgate_last_reload_successful{namespace="actgate", job="actgate-sts"}', values: 1x10 0x9}
      - {series: 'actgate_records_dropped_total{namespace="actgate", job="actgate"}', values: 0+1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="ActgateReloadFailed"}', value: 2}
          - {labels: '{alertname="ActgateRecordsDropped"}', value: 1}
