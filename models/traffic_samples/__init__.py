"""Traffic samples: from position reports in a table to every waypoint that each flight passed."""
