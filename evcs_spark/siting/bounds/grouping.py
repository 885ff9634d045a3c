"""Groups of limited size with weak ties between them, by repeated matching along the strongest ties."""

import numpy as np
from scipy import sparse

from evcs_spark.siting.model.arrays import Ints

_STRONGEST = 0.25  # the share of the ties that one matching may use


def join_groups(ties: sparse.coo_array, group_of: Ints, largest: int) -> Ints:
    """Each item's group, numbered from 0, once no two tied groups fit together. `ties` is items by items."""
    merged = group_of
    while True:
        sizes = np.bincount(group_of)
        ends = np.sort([merged[ties.row], merged[ties.col]], axis=0)
        fit = (ends[0] != ends[1]) & (sizes[ends].sum(axis=0) <= largest)
        if not fit.any():
            return group_of
        ties = sparse.coo_array((ties.data[fit], ends[:, fit]), (len(sizes), len(sizes))).tocsr().tocoo()
        order = np.argsort(-ties.data / np.sqrt(sizes[ties.row] * sizes[ties.col]), kind="stable")
        order = order[: 1 + int(_STRONGEST * len(order))]
        leader, matched = np.arange(len(sizes)), set()
        for one, other in zip(ties.row[order].tolist(), ties.col[order].tolist(), strict=True):
            if one not in matched and other not in matched:
                matched |= {one, other}
                leader[other] = one
        merged = np.unique(leader, return_inverse=True)[1]
        group_of = merged[group_of]
