from dcpn.studies import assess

result = assess("parallel-approaches", {"runway_spacing": "1300 m"})
baseline = result.tables["risk"].rows[0]
print(baseline["per_approach"], baseline["verdict"])
