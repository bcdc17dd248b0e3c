# promtool test rules tests/deploy/alerts_test.yml
rule_files: [../../docker/prometheus/alerts.yml]

tests:
  - name: a tag with many candidates under quality 70 is named, and none with few or rare ones
    interval: 1m
    input_series:
      - {series: 'iqa_score_count{metric="quality",tag="many"}', values: 0+10x30}
      - {series: 'iqa_score_bucket{metric="quality",tag="many",le="70.0"}', values: 0+5x30}
      - {series: 'iqa_score_count{metric="quality",tag="few"}', values: 0+10x30}
      - {series: 'iqa_score_bucket{metric="quality",tag="few",le="70.0"}', values: 0+1x30}
      - {series: 'iqa_score_bucket{metric="quality",tag="few",le="80.0"}', values: 0+9x30}
      - {series: 'iqa_score_count{metric="quality",tag="rare"}', values: 0+1x30}
      - {series: 'iqa_score_bucket{metric="quality",tag="rare",le="70.0"}', values: 0+1x30}
    alert_rule_test:
      - alertname: IqaQualityLow
        eval_time: 30m
        exp_alerts:
          - exp_labels: {tag: many, severity: warning}
            exp_annotations: {summary: 50% of tag "many" have a quality of 70 or less.}

  - name: a tag whose MAD rises is named, and no steady, improving, rare or new one
    interval: 1m
    input_series:
      # Ten candidates a minute at a mean of 30. After three hours the mean changes.
      - {series: 'iqa_score_count{metric="mad",tag="worse"}', values: 0+10x240}
      - {series: 'iqa_score_sum{metric="mad",tag="worse"}', values: 0+300x180 54550+550x59}
      - {series: 'iqa_score_count{metric="mad",tag="steady"}', values: 0+10x240}
      - {series: 'iqa_score_sum{metric="mad",tag="steady"}', values: 0+300x180 54350+350x59}
      - {series: 'iqa_score_count{metric="mad",tag="better"}', values: 0+10x240}
      - {series: 'iqa_score_sum{metric="mad",tag="better"}', values: 0+300x180 54050+50x59}
      - {series: 'iqa_score_count{metric="psnr",tag="better"}', values: 0+10x240}
      - {series: 'iqa_score_sum{metric="psnr",tag="better"}', values: 0+300x180 54550+550x59}
      - {series: 'iqa_score_count{metric="mad",tag="rare"}', values: 0+1x240}
      - {series: 'iqa_score_sum{metric="mad",tag="rare"}', values: 0+30x180 5490+90x59}
      - {series: 'iqa_score_count{metric="mad",tag="new"}', values: _x180 0+10x60}
      - {series: 'iqa_score_sum{metric="mad",tag="new"}', values: _x180 0+900x60}
    alert_rule_test:
      - {alertname: IqaQualityDrop, eval_time: 180m}
      - alertname: IqaQualityDrop
        eval_time: 200m
        exp_alerts:
          - exp_labels: {tag: worse, severity: warning}
            exp_annotations:
              summary: The mean MAD of tag "worse" is 25 worse than over the past day.

  - name: many missed thresholds raise an alert, and a few do not
    interval: 1m
    input_series:
      - {series: 'iqa_threshold_checks_total{metric="mad",tag="many"}', values: 0+10x30}
      - {series: 'iqa_threshold_misses_total{metric="mad",tag="many"}', values: 0+5x30}
      - {series: 'iqa_threshold_checks_total{metric="mad",tag="few"}', values: 0+10x30}
      - {series: 'iqa_threshold_misses_total{metric="mad",tag="few"}', values: 0+1x30}
    alert_rule_test:
      - alertname: IqaThresholdsMissed
        eval_time: 30m
        exp_alerts:
          - exp_labels: {metric: mad, tag: many, severity: warning}
            exp_annotations: {summary: 50% of tag "many" miss their mad threshold.}

  - name: a restart is no outage
    interval: 1m
    input_series:
      - {series: 'up{job="iqaserve"}', values: 1 0 1 1 0 0 0}
    alert_rule_test:
      - {alertname: IqaDown, eval_time: 1m}
      - alertname: IqaDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {job: iqaserve, severity: critical}
            exp_annotations:
              summary: The gateway or Redis is down, or Prometheus's key is wrong.

  - name: scoring always needs a worker, and evaluation only when it has jobs
    interval: 1m
    input_series:
      - {series: 'iqa_workers{queue="scoring"}', values: 0x4 2x5}
      - {series: 'iqa_queue_depth{queue="scoring"}', values: 0x10}
      - {series: 'iqa_workers{queue="evaluation"}', values: 0x10}
      - {series: 'iqa_queue_depth{queue="evaluation"}', values: 0x4 1x5}
    alert_rule_test:
      - alertname: IqaNoWorkers
        eval_time: 4m
        exp_alerts:
          - exp_labels: {queue: scoring, severity: critical}
            exp_annotations: {summary: No worker is warm on the scoring queue.}
      - alertname: IqaNoWorkers
        eval_time: 9m
        exp_alerts:
          - exp_labels: {queue: evaluation, severity: critical}
            exp_annotations: {summary: No worker is warm on the evaluation queue.}

  - name: scoring jobs may wait less long than evaluations
    interval: 1m
    input_series:
      - {series: 'iqa_queue_oldest_seconds{queue="scoring"}', values: 0+30x10}
      - {series: 'iqa_queue_oldest_seconds{queue="evaluation"}', values: 0+60x10}
    alert_rule_test:
      - {alertname: IqaQueueOld, eval_time: 5m}
      - alertname: IqaQueueOld
        eval_time: 10m
        exp_alerts:
          - exp_labels: {queue: scoring, severity: warning}
            exp_annotations:
              summary: The oldest job on the scoring queue has waited 5m 0s. Add workers.

  - name: the first crash and later ones raise an alert, and bad files and old crashes do not
    interval: 1m
    input_series:
      - {series: 'iqa_workers{queue="scoring"}', values: 1x90}
      - {series: 'iqa_failures_total{kind="score",code="truncated_image"}', values: 0+5x90}
      - {series: 'iqa_failures_total{kind="score",code="worker_lost"}', values: 7x90}
      - {series: 'iqa_failures_total{kind="score",code="compute_crashed"}', values: _x30 1x39 2x20}
    alert_rule_test:
      - {alertname: IqaJobsFailing, eval_time: 5m}
      - alertname: IqaJobsFailing
        eval_time: 31m
        exp_alerts: &crashed
          - exp_labels: {code: compute_crashed, severity: warning}
            exp_annotations:
              summary: Jobs have failed with compute_crashed. The workers' logs say more.
      - {alertname: IqaJobsFailing, eval_time: 60m}
      - {alertname: IqaJobsFailing, eval_time: 72m, exp_alerts: *crashed}
