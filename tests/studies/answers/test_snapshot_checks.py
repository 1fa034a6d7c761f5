from dataclasses import replace

import numpy as np
import pytest

from ascertain.analytic.snapshot.tables import Adjudication
from ascertain.studies import InputError
from ascertain.studies.answers.rules.snapshot_checks import checked_fit
from tests.analytic.snapshot.examples import keep_events, snapshot, with_events, with_people


@pytest.mark.parametrize("absent", [(0, 1), (2,), (3,)])
def test_a_missing_category_gives_one_error_whichever_arm_lacks_it(absent):
    tables, messages = snapshot(), set()
    for arms in ([0], [1], [0, 1]):
        gone = np.isin(tables.events.type, absent)
        gone &= np.isin(tables.people.arm[tables.events.person], arms)
        with pytest.raises(InputError, match="too few events") as error:
            checked_fit(keep_events(tables, ~gone))
        messages.add(str(error.value))
    assert len(messages) == 1
    assert "control" not in messages.pop()


def test_other_snapshots_that_give_no_estimate_say_why():
    tables = snapshot()
    arm, verdicts = tables.people.arm, tables.events.adjudication
    refuted = np.where(verdicts == Adjudication.CONFIRMED, Adjudication.REFUTED, verdicts)
    for changed, cause in (
        (with_people(tables, arm=arm * 0), "two clusters with follow-up in each arm"),
        (with_people(tables, cluster=arm.astype(np.int32)), "two clusters with follow-up"),
        (
            replace(tables, design=replace(tables.design, category=np.int8([1, 1, 2, 2]))),
            "no type of category 3",
        ),
        (with_events(tables, adjudication=refuted), "is a refutation"),
    ):
        with pytest.raises(InputError, match=cause):
            checked_fit(changed)
