"""The report: it words the findings, and computes nothing that a verdict depends on."""
