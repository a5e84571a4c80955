"""Where to put a network's junctions and blocks: distances on paper follow distances in the graph."""

from collections.abc import Sequence

import numpy as np

from relia.quadrature import Floats

_ROUNDS = 300


def positions(sizes: Floats, edges: Sequence[tuple[int, int]], source: int, sink: int) -> Floats:
    """The centres of boxes of these widths and heights, apart, with the source far left and the sink far right."""
    count = len(sizes)
    distances = np.full((count, count), np.inf)
    np.fill_diagonal(distances, 0)
    for one, other in edges:
        distances[one, other] = distances[other, one] = 1
    for via in range(count):
        distances = np.minimum(distances, distances[:, [via]] + distances[via])
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 1
    points = _least_stress(distances)
    points = (points - points[source]) * np.exp(-1j * np.angle(points[sink] - points[source]))
    others = np.delete(points.real, [source, sink])
    points[source] = min(points[source].real, others.min(initial=np.inf) - 0.6)
    points[sink] = max(points[sink].real, others.max(initial=0) + 0.6)
    # What was given first goes on top.
    if points.imag @ np.linspace(1, -1, count) > 0:
        points = points.conj()
    centres = np.column_stack([points.real, points.imag])
    first, second = np.triu_indices(count, 1)
    needed = (sizes[first] + sizes[second]) / 2 / np.maximum(np.abs(centres[first] - centres[second]), 0.02)
    return np.asarray(centres * needed.min(axis=1).max())


def _least_stress(distances: Floats) -> np.ndarray:
    """Stress majorization from classical scaling, with points as complex numbers."""
    count = len(distances)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ distances**2 @ centring / 2)
    # A nudge parts the points that symmetry puts in one place.
    points = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0)) @ [1j, 1] + 0.05 * np.exp(2.4j * np.arange(count))
    weights = 1 / np.maximum(distances, 1) ** 2 - np.eye(count)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    for _ in range(_ROUNDS):
        apart = points[:, None] - points
        points = inverse @ (weights * distances * apart / np.maximum(np.abs(apart), 1e-9)).sum(axis=1)
    return np.asarray(points)
