"""The key `censor_at`: ending follow-up at a time. An event at exactly that time counts."""

from dataclasses import replace

import numpy as np

from survpkg.cohort.assembly.followed import UNKNOWN, Followed, is_later
from survpkg.cohort.assembly.shaped import COMPETING_CUT, EVENT_CUT, NO_PART
from survpkg.errors import InputError


def end_follow_up(followed: Followed, censor_at: float, landmark: float | None) -> Followed:
    """Censor the rows that go on past `censor_at`, and leave out those that only begin then."""
    end = (landmark or 0) + censor_at
    if followed.table.spec.entry is not None and landmark is None:
        has_begun = is_later(np.full(len(followed.entry), end), followed.entry)
        followed = followed.without(~has_begun & (followed.status != UNKNOWN), "past_the_end")
    goes_on, has_event = is_later(followed.time, end), followed.has_code(followed.event.values)
    if not (has_event & ~goes_on).any():
        since = "" if landmark is None else " of the landmark"
        raise InputError(
            f"censor_at: there is no event within {censor_at:g}{since}. Choose a later end, in the unit of "
            "the times."
        )
    competes = followed.has_code(followed.event.competing)
    followed = followed.censored(goes_on)
    endings = np.select(
        [~goes_on, has_event, competes], [followed.endings, EVENT_CUT, COMPETING_CUT], NO_PART
    )
    table = followed.table.noting(censor_at=censor_at)
    return replace(followed, table=table, time=np.minimum(followed.time, end), endings=endings)
