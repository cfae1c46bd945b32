"""Flow shop decoders."""
