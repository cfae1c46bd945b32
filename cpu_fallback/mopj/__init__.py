"""Decoders for multiple orders per job."""
