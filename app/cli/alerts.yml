groups:
  - name: quality
    rules:
      # The same limit as threshold=quality:70, for jobs that set no threshold.
      - alert: IqaQualityLow
        expr: |
          sum by (tag) (increase(iqa_score_bucket{metric="quality",le="70.0"}[15m]))
          / (sum by (tag) (increase(iqa_score_count{metric="quality"}[15m])) >= 20) > 0.2
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} of tag "{{ $labels.tag }}" have a quality of 70 or less.

      # A higher MAD is worse. Each tag is compared with its own past, so none needs a limit.
      - alert: IqaQualityDrop
        expr: |
          (
            sum by (tag) (increase(iqa_score_sum{metric="mad"}[15m]))
            / (sum by (tag) (increase(iqa_score_count{metric="mad"}[15m])) >= 20)
          ) - (
            sum by (tag) (increase(iqa_score_sum{metric="mad"}[1d] offset 1h))
            / (sum by (tag) (increase(iqa_score_count{metric="mad"}[1d] offset 1h)) >= 100)
          ) > 10
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            The mean MAD of tag "{{ $labels.tag }}" is {{ $value | printf "%.0f" }} worse than
            over the past day.

      - alert: IqaThresholdsMissed
        expr: |
          sum by (metric, tag) (increase(iqa_threshold_misses_total[15m]))
          / (sum by (metric, tag) (increase(iqa_threshold_checks_total[15m])) >= 20) > 0.2
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} of tag "{{ $labels.tag }}" miss their
            {{ $labels.metric }} threshold.

  - name: service
    rules:
      - alert: IqaDown
        expr: up{job="iqaserve"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The gateway or Redis is down, or Prometheus's key is wrong.

      - alert: IqaNoWorkers
        expr: |
          max by (queue) (iqa_workers{queue="scoring"}) == 0
          or (max by (queue) (iqa_workers) == 0 and max by (queue) (iqa_queue_depth) > 0)
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No worker is warm on the {{ $labels.queue }} queue.

      - alert: IqaQueueOld
        expr: |
          max by (queue) (iqa_queue_oldest_seconds{queue="scoring"}) > 60
          or max by (queue) (iqa_queue_oldest_seconds) > 3600
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            The oldest job on the {{ $labels.queue }} queue has waited
            {{ $value | humanizeDuration }}. Add workers.

      # Failures that are not the sender's fault.
      - record: code:iqa_service_failures:total
        expr: |
          sum by (code) (iqa_failures_total{
            code=~"blob_store_unavailable|compute_crashed|compute_timeout|internal_error|out_of_memory|storage_full|upload_lost|worker_lost"
          })

      # A counter appears with its first failure, which increase() alone would not see.
      - alert: IqaJobsFailing
        expr: |
          increase(code:iqa_service_failures:total[15m]) > 0
          or (
            code:iqa_service_failures:total unless code:iqa_service_failures:total offset 15m
            and on () iqa_workers offset 15m
          )
        labels:
          severity: warning
        annotations:
          summary: Jobs have failed with {{ $labels.code }}. The workers' logs say more.
