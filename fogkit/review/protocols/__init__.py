"""A manuscript's protocol, run with one flaw after another removed. Chapter 09."""
