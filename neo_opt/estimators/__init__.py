"""Estimators that follow scikit-learn's conventions: thin fronts for `solve` and `cocluster`."""

from neo_opt.estimators.coclustering import NEOCoclustering
from neo_opt.estimators.kmeans import NEOKMeans

__all__ = ["NEOCoclustering", "NEOKMeans"]
