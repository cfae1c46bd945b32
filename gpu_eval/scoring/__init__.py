"""From genomes to values and schedules, on the backend that is chosen here."""
