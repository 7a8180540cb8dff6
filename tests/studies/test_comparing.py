"""An estimate that stands in two tables must be the same in both."""

import pytest

from dcpn.studies.comparing import Comparison
from dcpn.studies.reproducing import Sampled


def tables(headline, whole, halved):
    rows = [{"step": step, "risk": risk, "stderr": risk / 10} for step, risk in ((2, whole), (1, halved))]
    return {"headline": [{"step": 2, "risk": headline, "stderr": headline / 10}], "steps": rows}


@pytest.mark.parametrize(("headline", "reproduces"), [(1.2332177475, True), (1.21, False)])
def test_rows_that_are_equal_today_may_have_differed_in_an_earlier_release(headline, reproduces):
    stored, fresh = tables(headline, 1.2332177475, 1.2332215167), tables(*[1.1345678912] * 3)
    rules = dict.fromkeys(stored, Sampled(["step"], {"risk": "stderr"}))
    found = Comparison(stored, fresh, rules, same_run=False, same_release=False).run()
    assert (not found.differences) == reproduces, found.differences
