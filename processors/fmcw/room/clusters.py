"""Groups motion points: iVAT for how many groups there are, fuzzy c-means for who belongs to which."""

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.processor import Floats

_MOST_CLUSTERS = 8
_TOLERANCE, _ITERATIONS = 1e-5, 300


class Ivat:
    """The minimax path distance between two points is the height at which single linkage joins them."""

    def __init__(self, features: Floats) -> None:
        self._tree = scipy.cluster.hierarchy.linkage(features, "single")

    def image(self) -> Floats:
        """Each cluster is a dark block on the diagonal."""
        order = scipy.cluster.hierarchy.leaves_list(self._tree)
        return np.asarray(
            scipy.spatial.distance.squareform(scipy.cluster.hierarchy.cophenet(self._tree))[
                np.ix_(order, order)
            ]
        )

    def count(self) -> int:
        """By the largest jump among the spanning tree's longest edges."""
        edges = self._tree[-_MOST_CLUSTERS:, 2]
        return len(edges) - int(np.diff(edges).argmax()) if len(edges) > 1 else 1

    def blocks(self, apart: float) -> NDArray[np.intp]:
        """Each point's block, among blocks at least this far apart."""
        return np.asarray(scipy.cluster.hierarchy.fcluster(self._tree, apart, "distance"))


def fuzzy_c_means(features: Floats, count: int) -> Floats:
    """Memberships, as points by clusters, with a fuzzifier of 2. It starts from even parts of the first feature."""
    from skfuzzy.cluster import cmeans  # slow to import

    start = np.eye(count)[features[:, 0].argsort().argsort() * count // len(features)]
    shares: Floats = cmeans(features.T, count, 2, _TOLERANCE, _ITERATIONS, init=start.T)[1].T
    return shares
