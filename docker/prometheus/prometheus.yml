global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [../iqaserve/alerts.yml]

scrape_configs:
  # Every gateway reports the whole service. Scrape one address, or each job is counted twice.
  - job_name: iqaserve
    authorization:
      credentials_file: /tmp/iqaserve-key
    static_configs:
      - targets: ["gateway:8000"]
