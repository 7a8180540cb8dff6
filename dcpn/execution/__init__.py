"""Run a net: once under SimPy with a trace, or in compiled batches."""
