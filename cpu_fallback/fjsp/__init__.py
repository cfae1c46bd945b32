"""Flexible job shop decoders."""
