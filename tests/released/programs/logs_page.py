from models.logs import SYNTHETIC_LOG, MissedApproachLog, analyse_log

causes = {"wind": ["Wind (gust)", "Wind shear"], "tower": ["Tower R/T down"], "meteo": ["Meteo info down"]}
log = MissedApproachLog(file=SYNTHETIC_LOG, landings=250_000, causes=causes)
found = analyse_log(log, pair=("18C", "22"), exposures=dict.fromkeys(causes, 0.4))

print(found.doubles["time", "runways", "cause", "lines"])
print(found.single.rate, found.causes["wind"].upper, found.heights.rayleigh_mean)
assert (len(found.doubles), len(found.successive)) == (5, 3)
