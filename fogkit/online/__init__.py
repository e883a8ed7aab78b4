"""Streaming, cueing and the log."""
