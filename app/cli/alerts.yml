# Prometheus rules for iqaserve. They expect one address to be scraped, as the job `iqaserve`.
groups:
  - name: quality
    rules:
      - record: metric_tag:iqa_score_count:increase15m
        expr: sum by (metric, tag) (increase(iqa_score_count[15m]))

      # The recent mean, less the mean over the day that ended an hour ago.
      - record: metric_tag:iqa_score:change
        expr: |
          sum by (metric, tag) (increase(iqa_score_sum{metric=~"quality|mad"}[15m]))
          / (sum by (metric, tag) (increase(iqa_score_count[15m])) >= 20)
          - sum by (metric, tag) (increase(iqa_score_sum{metric=~"quality|mad"}[1d] offset 1h))
          / (sum by (metric, tag) (increase(iqa_score_count{metric=~"quality|mad"}[1d] offset 1h)) >= 100)

      # The mean of a few scores must fall further: by four standard errors, if scores deviate by 10.
      # A tag that is not scored with quality is judged by MAD, for which higher is worse.
      - alert: IqaQualityDrop
        expr: |
          -metric_tag:iqa_score:change{metric="quality"}
            > clamp_min(40 / sqrt(metric_tag:iqa_score_count:increase15m), 5)
          or metric_tag:iqa_score:change{metric="mad"} > 10
            unless on (tag) metric_tag:iqa_score:change{metric="quality"}
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            The mean {{ $labels.metric }} of tag "{{ $labels.tag }}" is {{ $value | printf "%.0f" }}
            worse than over the past day.

      # The same limit as threshold=quality:70, for tags that set none.
      - alert: IqaQualityLow
        expr: |
          sum by (tag) (increase(iqa_score_bucket{metric="quality",le="70.0"}[15m]))
          / (sum by (tag) (increase(iqa_score_count{metric="quality"}[15m])) >= 20) > 0.2
          unless on (tag) increase(iqa_threshold_checks_total{metric="quality"}[15m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value | humanizePercentage }} of tag "{{ $labels.tag }}" have a quality of 70 or less.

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

      # Refused requests and unscored candidates. The series without labels marks a good scrape.
      - record: cause_tag:iqa_unscored:total
        expr: |
          sum by (cause, tag) (label_replace(label_replace(
            label_replace(iqa_refusals_total, "refused", "yes", "", "") or iqa_candidate_errors_total,
            "cause", "other", "", ""),
            "cause", "broken", "code",
            "corrupt_image|empty_file|fetch_failed|fetch_timeout|not_an_image|size_mismatch|truncated_image"
          ))
          or 0 * count(iqa_workers)

      # A counter appears with its first errors, which increase() would overlook. So this adds up
      # each minute's gain, which is the whole value of a counter that a good scrape did not have.
      # Multiplying drops the series' name, as subtracting does.
      - record: cause_tag:iqa_unscored:increase15m
        expr: |
          sum_over_time((
            clamp_min(cause_tag:iqa_unscored:total - cause_tag:iqa_unscored:total offset 1m, 0)
            or 1 * cause_tag:iqa_unscored:total and on () cause_tag:iqa_unscored:total offset 1m
          )[15m:1m])

      - alert: IqaBrokenOutputs
        expr: |
          sum by (tag) (cause_tag:iqa_unscored:increase15m{cause="broken"}) >= 5
          unless sum by (tag) (cause_tag:iqa_unscored:increase15m{cause="broken"})
            < 0.01 * max by (tag) (metric_tag:iqa_score_count:increase15m)
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $value }} images of tag "{{ $labels.tag }}" were broken or could not be fetched.
            /v1/status/errors has the codes.

      # A wrong option, a host that is not allowed or a full queue would silence the other alerts.
      - alert: IqaNotScoring
        expr: |
          sum by (tag) (cause_tag:iqa_unscored:increase15m{cause="other"}) >= 20
          unless sum by (tag) (cause_tag:iqa_unscored:increase15m{cause="other"})
            < max by (tag) (metric_tag:iqa_score_count:increase15m)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: >-
            Most images of tag "{{ $labels.tag }}" get no score. /v1/status/errors has the codes.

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
