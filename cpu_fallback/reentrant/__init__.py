"""Re-entrant shop decoders."""
