"""Users' input as validated values: its encoding, TOML documents, quantities with units, and schemas."""
