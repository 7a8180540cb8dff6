"""When does each location of the EUR/SAM Corridor pass its lateral target, if traffic grows faster?"""

from dcpn.studies import assess

for growth in (0.051, 0.08, 0.12):
    rows = assess("eursam", {"traffic_growth": growth}).tables["targets"].rows
    years = {row["location"]: row["first_exceeded"] for row in rows if row["risk"] == "Lateral"}
    passed = ", ".join(f"{location} in {year}" for location, year in years.items() if year)
    print(f"{growth:.1%} a year: {passed or 'none by 2026'}")
