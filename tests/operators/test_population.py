import math

from hypothesis import given
from hypothesis import strategies as st

from tests.support import population

VALUES = st.sampled_from([math.nan, -math.inf, -1.0, 0.0, 1e12, 1e12 + 1, math.inf])
VIOLATIONS = st.sampled_from([0.0, 0.0, 1e-3, 2e-3, math.inf])


def key_of(value, violation):
    if not math.isnan(value):
        return (1, -violation, value)
    return (1, -violation) if 0 < violation < math.inf else (0,)


@given(st.lists(st.tuples(VALUES, VIOLATIONS), min_size=1, max_size=8))
def test_every_view_of_the_ranking_agrees_with_a_plain_sort(rows):
    keys = [key_of(*row) for row in rows]
    ranked = population(*zip(*rows, strict=True))
    assert keys[ranked.best().genes.item()] == max(keys)
    assert [keys[row] for row in ranked.order] == sorted(keys, reverse=True)
    for row, key in enumerate(keys):
        ahead = [other > key for other in keys]
        assert ranked.beats(ranked.take([row])).tolist() == ahead
        assert (ranked.scores > ranked.scores[row]).tolist() == ahead
        assert ranked.leads(ranked.take([row])) == any(ahead)
