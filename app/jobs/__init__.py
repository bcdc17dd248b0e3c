"""What gateway and workers share: job records, Redis storage, queues and the result cache."""
