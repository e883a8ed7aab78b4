"""Judging claims: what the papers published, how we read them, and the rules for a verdict."""
