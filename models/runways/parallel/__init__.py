"""A pair of parallel runways, as the studies of approaches to them take it."""
