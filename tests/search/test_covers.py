import math

import numpy as np
import pytest

from infimum.search.covers import merging


def random_boxes(seed):
    rng = np.random.default_rng(seed)
    count, variables = rng.integers(1, 400), rng.integers(1, 4)
    lower = rng.integers(0, 3 * count ** (1 / variables), (count, variables)).astype(float)
    boxes = np.stack([lower, lower + rng.integers(0, 3, lower.shape)], axis=-1)
    boxes[0, 0] = [(-math.inf, 0), (0, 0), (-math.inf, math.inf)][seed % 3]
    return boxes


@pytest.mark.parametrize("seed", range(30))
def test_groups_are_the_connected_components(seed, monkeypatch):
    monkeypatch.setattr(merging, "_BOXES_WORTH_A_THREAD", 40)
    boxes = random_boxes(seed)
    labels, hulls = merging.group(boxes, 0.0, math.inf, threads=1 + seed % 5)
    assert sorted(boxes.tolist()) == sorted(random_boxes(seed).tolist())
    reaches = (boxes[:, None, :, 0] <= boxes[None, :, :, 1]).all(axis=2)
    connected = (reaches & reaches.T).astype(float)
    for _ in range(9):
        connected = np.minimum(connected @ connected, 1)
    assert np.array_equal(labels[:, None] == labels, connected == 1)
    hulls = hulls[labels]
    assert (hulls[..., 0] <= boxes[..., 0]).all()
    assert (hulls[..., 1] >= boxes[..., 1]).all()


@pytest.mark.parametrize("seed", range(30))
def test_coarser_boxes_cover_the_fine_ones(seed):
    boxes, most = random_boxes(seed), [1, 5, 64][seed // 10]
    stocks = [merging.Stock.of(part) for part in np.array_split(boxes, 2)]
    cells, merged = merging.gather(stocks, most, np.ones(boxes.shape[1]))
    assert len(cells) <= most
    assert merged == (len(boxes) > most)
    inside = (cells[None, ..., 0] <= boxes[:, None, :, 0]) & (
        boxes[:, None, :, 1] <= cells[None, ..., 1]
    )
    assert inside.all(axis=2).any(axis=1).all()
