"""The RQ worker, its compute process, and one task module per kind of job."""
