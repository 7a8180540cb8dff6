"""A few real runways. The figures are those of OurAirports, whose data are in the public domain."""

from dcpn.studies import Site, new

# Length, then each end: name, latitude, longitude, elevation and displacement. Lengths are in feet.
RUNWAYS = {
    "EDDF": [
        (13123, ("07R", 50.0275, 8.534170, 328, 0), ("25L", 50.0401, 8.586530, 362, 0)),
        (9186, ("07L", 50.037102, 8.497080, 305, 0), ("25R", 50.045799, 8.533720, 353, 0)),
    ],
    "EHAM": [
        (6627, ("04", 52.3004, 4.783480, -13, 0), ("22", 52.313999, 4.803020, -14, 0)),
        (10826, ("18C", 52.331402, 4.740030, -13, 0), ("36C", 52.3018, 4.7375, -12, 1476)),
        (12467, ("18R", 52.362701, 4.711930, -13, 886), ("36L", 52.328602, 4.708840, -12, 0)),
    ],
    "KDEN": [
        (12000, ("08", 39.877602, -104.662003, 5351, 0), ("26", 39.877201, -104.619003, 5291, 0)),
        (12000, ("17L", 39.865002, -104.640999, 5325, 0), ("35R", 39.832001, -104.641998, 5367, 0)),
        (12000, ("17R", 39.861198, -104.660004, 5374, 0), ("35L", 39.8283, -104.661003, 5431, 0)),
    ],
    "KSFO": [
        (11870, ("10L", 37.628742, -122.39341, 5, 0), ("28R", 37.613538, -122.35716, 13, 300)),
        (11381, ("10R", 37.626298, -122.393124, 6, 0), ("28L", 37.61172, -122.358367, 13, 300)),
    ],
    "SLLP": [
        (13123, ("10", -16.512699, -68.210999, 13110, 0), ("28", -16.513901, -68.1735, 13314, 0)),
        (6725, ("10L", -16.504101, -68.198402, 13202, 0), ("28R", -16.506599, -68.179298, 13307, 0)),
    ],
}
_OF_AN_END = ("ident", "latitude_deg", "longitude_deg", "elevation_ft", "displaced_threshold_ft")


def site(folder, airport, *pair, runways=None):
    header = [
        "airport_ident",
        "closed",
        "length_ft",
        *(f"{s}_{key}" for s in ("le", "he") for key in _OF_AN_END),
    ]
    rows = [[airport, 0, length, *low, *high] for length, low, high in runways or RUNWAYS[airport]]
    file = folder / "runways.csv"
    file.write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
    return Site(file, airport, pair)


def moved(folder, like, airport, *pair, runways=None):
    """Write a study for the pair, and return its path and the warnings."""
    paths, warnings = new(
        folder / "-".join([like, *pair]), like, site(folder, airport, *pair, runways=runways)
    )
    return paths[0], warnings
