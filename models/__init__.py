"""Aviation: aircraft, runways, the nets and the shipped studies."""
