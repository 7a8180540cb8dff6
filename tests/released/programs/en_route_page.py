import numpy as np
from decomposition import reich

size = reich.Size(length=0.0298, wingspan=0.0270, height=0.0083)
speeds = reich.Speeds(ground=473, along=17, across=42, vertical=1.5)

weight = reich.tail_weight(flights=23001)
lateral = reich.Mixture([(1 - weight, reich.rnp_core(10)), (weight, reich.DoubleExponential(50))])
overlap = reich.overlap_probability(50.0, size.wingspan, lateral)
occupancy = reich.Occupancy(same=reich.direct_occupancy(56, 2077), opposite=0, window=80)
print(reich.lateral_risk([(overlap, occupancy)], 0.4208, size, speeds).total)

altimetry = reich.Mixture(
    [(0.7, reich.Gaussian(45, mean=15)), (0.3, reich.GeneralisedLaplace.from_std(50, 0.8))]
)
total_error = reich.convolve(altimetry, reich.DoubleExponential(28))  # in feet
adjacent = reich.overlap_probability(1000.0, 50, total_error)
levels = reich.VerticalModel(size, speeds, reich.Occupancy(0.03, 0.1, 80), same_track_overlap=0.059)
print(levels.technical(adjacent).total, levels.wrong_level(1.6, 0, 17000, 0.4208).total)

best, *others = reich.fit_deviations(np.random.default_rng(1).laplace(0, 0.3, 2000))
print(best.family, best.parameters, best.stderr)
