# For `promtool test rules`: unit 1 is well, unit 2 has gone silent and unit 3 misses one poll in ten.
rule_files: [../../deploy/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'bustap_bytes_total', values: "0+9000x40"}
      - {series: 'bustap_requests_total{unit="1"}', values: "0+60x40"}
      - {series: 'bustap_responses_total{unit="1"}', values: "0+60x40"}
      - {series: 'bustap_timeouts_total{unit="1"}', values: "0+0x40"}
      - {series: 'bustap_requests_total{unit="2"}', values: "0+60x40"}
      - {series: 'bustap_responses_total{unit="2"}', values: "5+0x40"}
      - {series: 'bustap_timeouts_total{unit="2"}', values: "0+60x40"}
      - {series: 'bustap_requests_total{unit="3"}', values: "0+60x40"}
      - {series: 'bustap_responses_total{unit="3"}', values: "0+54x40"}
      - {series: 'bustap_timeouts_total{unit="3"}', values: "0+6x40"}
      - {series: 'bustap_damaged_responses_total{unit="3"}', values: "0+0x40"}
      - {series: 'bustap_exceptions_total{unit="3"}', values: "0+0x40"}
    promql_expr_test:
      - expr: count by (alertname, unit) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - {labels: '{alertname="UnitSilent", unit="2"}', value: 1}
          - {labels: '{alertname="UnitUnreliable", unit="3"}', value: 1}
