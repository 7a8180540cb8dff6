"""The sections of the report: tables, figures and words."""
