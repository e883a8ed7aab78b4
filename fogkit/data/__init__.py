"""Recordings and their readers."""
