from dataclasses import dataclass
from typing import Literal

import pytest

from espemg.core.errors import EspemgError
from espemg.core.settings import added, bounded, build, to_plain_data


@dataclass(frozen=True)
class Inner:
    rate: float = bounded(0.1, above=0)
    epochs: int = 3


@dataclass(frozen=True)
class Outer:
    kind: Literal["a", "bee"] = "a"
    sizes: tuple[int, ...] = bounded((1,), at_least=1)
    limit: int | None = None
    inner: Inner = Inner(epochs=7)


def test_nested_defaults_survive_a_partial_section_and_a_round_trip():
    built = build(Outer, {"kind": "BEE", "sizes": [2, 3], "inner": {"rate": "1e-3"}})
    assert built == Outer("bee", (2, 3), None, Inner(0.001, 7))
    assert build(Outer, to_plain_data(built)) == built


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"inner": {"epohcs": 1}}, "unknown key 'inner.epohcs'. Did you mean 'epochs'"),
        ({"kind": "be"}, "Did you mean 'bee'"),
        ({"sizes": [1, 0]}, "at least 1, not 0"),
        ({"sizes": 3}, "must be a list"),
        ({"limit": True}, "a whole number"),
        ({"inner": {"rate": "0,5"}}, "with a point"),
        ({"inner": {"rate": float("nan")}}, "must be a number"),
        ({"inner": 3}, "must be a section"),
    ],
)
def test_mistakes_are_named(values, message):
    with pytest.raises(EspemgError, match=message):
        build(Outer, values)


def test_an_added_key_changes_no_stamp_until_it_is_used():
    @dataclass(frozen=True)
    class Later(Inner):
        views: int = added(1, at_least=1)

    assert to_plain_data([Later()]) == to_plain_data([Inner()])
    assert to_plain_data(Later(views=2))["views"] == 2
    assert to_plain_data([Later()], whole=True) == [{"rate": 0.1, "epochs": 3, "views": 1}]
    with pytest.raises(EspemgError, match="at least 1"):
        build(Later, {"views": 0})
