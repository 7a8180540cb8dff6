"""The words, tables and figures of an en-route study."""
