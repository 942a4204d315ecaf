# Example Prometheus alerts for listeners scraped as the job "bustap".
groups:
  - name: bustap
    rules:
      - alert: BustapDown
        expr: up{job="bustap"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The listener {{ $labels.instance }} does not answer"

      - alert: BusSilent
        expr: rate(bustap_bytes_total[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} hears nothing: the master has stopped, or the tap is unplugged"

      - alert: UnitSilent
        expr: rate(bustap_timeouts_total[5m]) > 0 and rate(bustap_responses_total[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Unit {{ $labels.unit }} is polled and never answers"

      - alert: UnitUnreliable
        expr: >-
          (rate(bustap_timeouts_total[15m]) + rate(bustap_damaged_responses_total[15m])
            + rate(bustap_exceptions_total[15m])) / rate(bustap_requests_total[15m]) > 0.05
          and rate(bustap_responses_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 5% of the polls of unit {{ $labels.unit }} fail"

      - alert: UnitSlow
        expr: histogram_quantile(0.95, rate(bustap_latency_seconds_bucket[15m])) > 0.5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Unit {{ $labels.unit }} often takes over half a second to answer"

      - alert: BusOverloaded
        expr: rate(bustap_bus_busy_seconds_total[15m]) > 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The wire at {{ $labels.instance }} is driven over 80% of the time"

      - alert: BusFault
        expr: bustap_finding{severity="error"} == 1
        for: 5m
        annotations:
          summary: "The doctor finds {{ $labels.code }} at {{ $labels.instance }}"

      - alert: BustapLosingData
        expr: >-
          increase(bustap_capture_gaps_total[15m]) + increase(bustap_recording_dropped_bytes_total[15m])
            + increase(bustap_mqtt_dropped_messages_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has missed traffic or dropped output: see its log"
