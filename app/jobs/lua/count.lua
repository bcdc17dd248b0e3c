-- Bring the counters up to date.
count_endings()
