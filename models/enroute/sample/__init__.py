"""From a traffic sample to the traffic at each location: reading → flights → pairs."""
