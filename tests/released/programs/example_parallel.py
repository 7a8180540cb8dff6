"""How far apart must two runways be, if the missed approaches cannot turn before a given altitude?"""

from dcpn.studies import assess

for feet in (500, 750, 1000):
    result = assess("parallel-approaches", {"turn_altitude": f"{feet} ft"})
    risk, spacing = result.tables["risk"].rows[0], result.tables["spacing"].rows[0]
    print(
        f"{feet:>4} ft: {risk['per_approach']:.1e}, {risk['verdict']}; safe from "
        f"{spacing['safe_from_m']:.0f} m"
    )
