"""An airport's own ADS-B or radar tracks: its movements, and the inputs of a study that they measure."""
