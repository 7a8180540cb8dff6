"""The tables of the report. Their names and keys are those of results.json."""
