"""Multiple orders per job on one machine."""
