import pytest
from hypothesis import given
from hypothesis import strategies as st

from fingerpost_central.model.errors import InputError
from fingerpost_central.network.driving_side import keeps_left
from fingerpost_central.network.osm.tags import Roads, parse_speed, read_road


def road(text, roads=""):
    tags = {"highway": "residential"} | dict(pair.split("=") for pair in text.split())
    return read_road(tags, Roads.parse(roads))


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50),
        ("50 km/h", 50),
        ("30 mph", 48.28),
        ("30mph", 48.28),
        ("5 knots", 9.26),
        ("7,5", 7.5),
        ("70|100", 100),
        ("|80|", 80),
        ("100; 60", 60),
        ("20;30 mph", 32.19),
        ("JP:urban", 50),
        ("DE:rural", 100),
        ("RU:urban", 60),
        ("DE:zone30", 30),
        ("DE:zone:30", 30),
        ("GB:zone20", 32.19),
        ("GB:nsl_single", 96.6),
        ("walk", 7),
        ("none", 130),
        ("signals", None),
        ("0", None),
        ("-30", None),
    ],
)
def test_speeds(text, kmh):
    assert parse_speed(text) == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ("", (1, 1)),
        ("oneway=yes", (1, 0)),
        ("oneway=-1 lanes=2", (0, 2)),
        ("junction=roundabout", (1, 0)),
        ("highway=motorway", (2, 0)),
        ("highway=motorway_link", (1, 0)),
        ("highway=motorway oneway=no lanes=2", (1, 1)),
        ("lanes=1", (1, 1)),
        ("lanes=4", (2, 2)),
        ("lanes=3 lanes:forward=2", (2, 1)),
        ("lanes=5 lanes:both_ways=1", (2, 2)),
        ("oneway=yes lanes=3 lanes:psv=1", (2, 0)),
        ("oneway=yes lanes=2;3", (2, 0)),
        ("motor_vehicle:backward=no", (1, 0)),
        ("oneway:bicycle=yes", (1, 1)),
        ("access=no motorcar=yes", (1, 1)),
        ("access=destination", (1, 1)),
    ],
)
def test_directions_and_lanes(tags, lanes):
    found = road(tags)
    assert tuple(side.lanes if side else 0 for side in (found.forward, found.backward)) == lanes


@pytest.mark.parametrize(
    "tags",
    [
        "highway=footway",
        "highway=service",
        "access=private",
        "access=yes motor_vehicle=no",
        "vehicle=no bus=yes",
        "area=yes",
        "oneway=reversible",
    ],
)
def test_ways_that_are_not_for_cars(tags):
    assert road(tags) is None


def test_a_choice_of_classes():
    assert road("highway=service access=private", "+service,+private")
    assert road("highway=primary_link", "primary")
    assert not road("", "primary")
    assert road("highway=primary", "-residential")
    assert not road("", "-residential")
    with pytest.raises(InputError, match="Did you mean 'service'"):
        Roads.parse("+servise")


@given(
    st.dictionaries(
        st.sampled_from(["maxspeed", "lanes", "lanes:forward", "lanes:bus", "lanes:both_ways"]),
        st.text("0123456789 .,;|:mphDE-", max_size=8),
    )
)
def test_any_tags_give_a_road_that_can_be_driven(tags):
    found = read_road({"highway": "primary"} | tags, Roads())
    for side in (found.forward, found.backward):
        assert 0 < side.kmh < 2000
        assert 1 <= side.lanes <= 12


def test_the_driving_side_of_some_cities():
    left = [(-0.1, 51.5), (139.7, 35.7), (130.4, 33.6), (77.2, 28.6), (151.2, -33.9), (28, -26.2)]
    right = [(1.85, 50.95), (129.05, 35.15), (131.9, 43.1), (114.06, 22.55), (104.9, 11.55)]
    assert [keeps_left(*place) for place in left + right] == [True] * 6 + [False] * 5
