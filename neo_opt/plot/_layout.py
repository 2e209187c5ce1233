"""Places in the plane for nodes and for points of many dimensions."""

import numpy as np
from scipy import fft, sparse
from scipy.spatial import KDTree

from neo_opt._types import Floats, Members
from neo_opt.model.kernels import Kernel

_STEPS = 250
_ROW_GAP = 1.3

# The pulls on a node: to its neighbours, and to the middles of its clusters.
_EDGES, _CLUSTERS = 0.6, 0.2

# An edge between clusters pulls with this share of the force of one inside a cluster.
_ACROSS = 0.2


def arrange(adjacency: sparse.csr_array, members: Members, rng: np.random.Generator) -> Floats:
    """Places for the nodes. Isolated ones, which forces would scatter, stand in rows below."""
    linked = np.diff(adjacency.indptr) > 0
    places, turns = np.zeros((len(linked), 2)), np.arange(np.count_nonzero(~linked))
    if linked.any():
        places[linked] = _by_forces(adjacency[linked][:, linked], members[linked], rng)
    (left, bottom), width = places.min(axis=0), np.ptp(places[:, 0])
    rows, columns = np.divmod(turns, int(max(width / _ROW_GAP, np.sqrt(len(turns)))) + 1)
    places[~linked] = (left, bottom) + _ROW_GAP * np.column_stack([columns, -1.5 - rows])
    return places


def _by_forces(adjacency: sparse.csr_array, members: Members, rng: np.random.Generator) -> Floats:
    """A force-directed layout in which clusters stand apart and nodes are about 1 apart.

    The pulls on a node are as strong whatever its degree, so that no clique collapses to a point. A
    step takes time linear in the edges.
    """
    n = adjacency.shape[0]
    source, target = adjacency.nonzero()
    together = members[source].multiply(members[target]).sum(axis=1) > 0
    walk = _averaging(sparse.csr_array((np.where(together, 1, _ACROSS), (source, target)), (n, n)))
    means, homes = _averaging(members.T.tocsr()), _averaging(members)
    gravity = np.clip(n / 800, 0.06, 0.3)  # a large graph has no room for wide gaps

    def pull(places: Floats) -> Floats:
        along_edges = walk @ places - walk.sum(axis=1)[:, None] * places
        to_clusters = homes @ (means @ places) - homes.sum(axis=1)[:, None] * places
        return _EDGES * along_edges + _CLUSTERS * to_clusters - gravity * places

    # Pulls alone, with the axes kept orthogonal, approach the spectral layout: an untangled start.
    places = rng.normal(size=(n, 2))
    for _ in range(_STEPS // 5):
        places += pull(places) / 2
        places = np.linalg.qr(places - places.mean(axis=0))[0] * n
    places += rng.normal(size=(n, 2))
    velocity = np.zeros((n, 2))
    for _ in range(_STEPS):
        velocity = 0.8 * velocity + 0.4 * (pull(places) + 0.4 * _repulsion(places))
        places += velocity
    return _separate(places @ np.linalg.svd(places, full_matrices=False)[2].T, 1.0)


def _separate(places: Floats, distance: float) -> Floats:
    """The places, nudged until hardly any two are nearer than `distance`."""
    turns = np.arange(len(places))  # equal places need a direction in which to part
    places = places + 1e-3 * distance * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(40):
        first, second = KDTree(places).query_pairs(distance, output_type="ndarray").T
        apart = places[first] - places[second]
        push = apart * (distance / np.linalg.norm(apart, axis=1, keepdims=True) - 1) / 2
        moves = np.zeros_like(places)
        np.add.at(moves, first, push)
        np.add.at(moves, second, -push)
        # Limit each move, or many points in one place would spread into a wide ring.
        places += moves / np.maximum(2 * np.linalg.norm(moves, axis=1, keepdims=True) / distance, 1)
    return places


def principal(kernel: Kernel, n: int) -> Floats:
    """The first two principal components of the n points of a kernel, by subspace iteration."""

    def leading(shift: float, steps: int) -> tuple[Floats, Floats]:
        def centred(block: Floats) -> Floats:
            block = block - block.mean(axis=0)
            block = kernel @ block + shift * block
            return block - block.mean(axis=0)

        basis = np.random.default_rng(0).normal(size=(n, 10))
        for _ in range(steps):
            basis = np.linalg.qr(centred(basis))[0]
        values, vectors = np.linalg.eigh(basis.T @ centred(basis))
        return values, basis @ vectors

    values, vectors = leading(0, 12)
    if -values[0] > max(values[-2:][0], 1e-9 * values[-1]):
        # Negative eigenvalues have crowded out the largest. A shift of the diagonal lifts them all.
        values, vectors = leading(-values[0], 200)
    components = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :2]
    return np.pad(components, ((0, 0), (0, 2 - components.shape[1])))


def _averaging(matrix: sparse.csr_array) -> sparse.csr_array:
    """The matrix with rows that sum to 1, or to 0."""
    sums = matrix.sum(axis=1)
    return sparse.diags_array(1 / np.where(sums, sums, 1), format="csr") @ matrix


def _repulsion(places: Floats) -> Floats:
    """The sum of forces 1 / distance from all other nodes, as a convolution on a grid."""
    cells = 96 if len(places) > 500 else 48
    low = places.min(axis=0)
    width = (places - low).max() / (cells - 1.001)
    corner, part = np.divmod((places - low) / width, 1)
    x, y = corner.astype(int).T
    # Each node is shared among the four grid points around it.
    around = (x * 2 * cells + y)[:, None] + [0, 1, 2 * cells, 2 * cells + 1]
    sides = np.stack([1 - part, part], axis=2)
    shares = (sides[:, 0, :, None] * sides[:, 1, None, :]).reshape(-1, 4)
    mass = np.bincount(around.ravel(), shares.ravel(), 4 * cells**2).reshape(2 * cells, -1)
    steps = fft.fftfreq(2 * cells, 1 / (2 * cells))
    offsets = steps[:, None] + 1j * steps
    force = offsets / np.maximum(abs(offsets) ** 2, 1) / width
    field = fft.ifft2(fft.fft2(mass) * fft.fft2(force)).ravel()
    felt = np.sum(field[around] * shares, axis=1)
    return np.column_stack([felt.real, felt.imag])
