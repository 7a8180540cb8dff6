"""Turn a net and its measures into the kernel's tables and the source of its formulae."""
