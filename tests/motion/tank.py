"""The example of the ARCH-COMP 2018 tank, beside its published values."""

import math
import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "arch_comp_tank.py"
# 95% intervals by version and hours: Arnd Hartmanns' results with Modest for ARCH-COMP 2018, CC BY 4.0.
PUBLISHED = {
    (1, 100): {"dry-out": (0.00477131, 0.00486769), "overflow": (0.0772997, 0.0788612)},
    (1, 500): {"dry-out": (0.082247, 0.0839084), "overflow": (0.403013, 0.411153)},
    (1, 1000): {"dry-out": (0.117036, 0.1194), "overflow": (0.477497, 0.487143)},
    (4, 100): {"dry-out": (2.73687e-05, 3.02494e-05), "overflow": (0.00245771, 0.00258375)},
    (4, 300): {"dry-out": (0.000271867, 0.000300481), "overflow": (0.00907783, 0.00954317)},
    (4, 500): {"dry-out": (0.000483682, 0.000534588), "overflow": (0.0127669, 0.0134216)},
}


def compared(version, hours, runs):
    """Yield each event, its estimate, the published value, and the standard errors between the two."""
    found = runpy.run_path(str(EXAMPLE))["assess"](version, hours, runs)
    for event, (low, high) in PUBLISHED[version, hours].items():
        published = (low + high) / 2
        error = math.hypot(math.sqrt(published * (1 - published) / runs), (high - low) / 3.92)
        yield event, found[event], published, abs(found[event].mean - published) / error
