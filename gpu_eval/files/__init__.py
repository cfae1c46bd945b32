"""What users load and keep: instances, populations, results, checkpoints and a run's outputs."""
