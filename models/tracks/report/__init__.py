"""A survey of tracks as words, tables and figures."""
