from dcpn import studies

swept = studies.sweep(
    "schiphol-published", "missed_turn_probability", [0.05, 0.2], result="scenario_3", solve="ICAO"
)
assert 0.1 < swept.tables["solutions"].rows[0]["input"] < 0.11
