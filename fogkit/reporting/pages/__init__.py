"""Drawing pages: figures, tables and HTML."""
