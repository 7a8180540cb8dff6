"""The words, tables and figures of a blunder study."""
