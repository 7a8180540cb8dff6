"""The words, tables and figures of a parallel-approaches study."""
