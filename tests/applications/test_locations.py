import numpy as np
import pytest

import infimum
from benchmarks.locations import independent_minimum
from infimum.applications.polygons import generate

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]


def shifted(x, y, outline=SQUARE):
    return [[a + x, b + y] for a, b in outline]


@pytest.mark.parametrize("seed", range(5))
def test_the_value_agrees_with_an_independent_method(seed):
    result = infimum.locate({"generator": {"seed": seed, "columns": 30, "rows": 12}})
    centre, polygons, weights = generate(seed, 30, 12, 0.5, (3, 6))
    assert polygons.first_not_convex() is None
    assert (result.status, result.polygon_count) == ("locally_optimal", len(weights))
    assert result.value == pytest.approx(independent_minimum(centre, polygons, weights), rel=1e-7)
    assert result.value == pytest.approx(
        weights @ np.hypot(*(np.array(result.points) - result.centre).T)
    )


@pytest.mark.parametrize(
    "winding", [list, lambda outline: outline[::-1], lambda outline: outline + outline[:1]]
)
def test_either_winding_and_an_optimum_on_the_edge(winding):
    polygons = [winding(shifted(10, 8)), winding(shifted(-10, 1))]
    result = infimum.locate({"centre": winding(SQUARE), "polygons": polygons, "weights": [5, 1]})
    assert result.centre == pytest.approx([4, 4])
    assert np.allclose(result.points, [[10, 8], [-6, 4]])


def test_a_polygon_that_overlaps_the_centre():
    polygons = [[[1, 1], [2, 1], [2, 2], [1, 2]], shifted(10, 0), shifted(-0.5, 9)]
    result = infimum.locate({"centre": SQUARE, "polygons": polygons, "weights": [9, 1, 1]})
    assert result.status == "locally_optimal"
    assert result.lower_bound <= 15 <= result.value + 1e-12 <= 15 + 1e-6


def test_threads_do_not_change_the_answer():
    one, three = (
        infimum.locate(
            {"generator": {"columns": 300, "rows": 300}, "settings": {"threads": threads}}
        )
        for threads in (1, 3)
    )
    assert (one.value, one.centre, one.boxes, one.points) == (
        three.value,
        three.centre,
        three.boxes,
        None,
    )


@pytest.mark.parametrize(
    "outline",
    [
        [[0, 0], [4, 0], [1, 1], [0, 4]],
        [[0, 0], [4, 4], [4, 0], [0, 4]],
        [[np.cos(0.8 * np.pi * k), np.sin(0.8 * np.pi * k)] for k in range(5)],
        [[0, 0], [1, 1], [2, 2]],
        [[1, 1]] * 3,
    ],
    ids=["dent", "bow tie", "star", "line", "point"],
)
def test_a_polygon_that_is_not_convex_is_refused_by_its_index(outline):
    with pytest.raises(infimum.InputError, match=r"^polygons\[1\]: .* not convex"):
        infimum.locate({"centre": SQUARE, "polygons": [shifted(9, 9), outline, shifted(-9, 9)]})


def test_through_the_api(server):
    route = server.http.get("/openapi.json").json()["paths"]["/v1/locations"]["post"]
    for example in route["requestBody"]["content"]["application/json"]["examples"].values():
        location = server.http.post("/v1/locations", json=example["value"]).headers["Location"]
        result, expected = server.result(location), infimum.locate(example["value"])
        assert (server.job(location)["kind"], result["kind"]) == ("locations", "locations")
        assert (result["value"], result["points"]) == (expected.value, expected.points)
        first = server.http.get(f"{location}/boxes").json()["items"][0]
        assert first["x"]["lower"] == pytest.approx(result["points"][0][0])

    for body, field in [
        ({"centre": [[0, 0], [4, 0], [1, 1], [0, 4]], "polygons": [SQUARE]}, "centre"),
        ({"centre": SQUARE, "polygons": [SQUARE], "weights": [1, 2]}, "weights"),
        ({"centre": SQUARE, "polygons": [SQUARE[:2]]}, "polygons[0]"),
        ({"generator": {"columns": 10**5, "rows": 10**5}}, "generator"),
    ]:
        response = server.http.post("/v1/locations", json=body)
        assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)
