"""NEO co-clustering: overlapping clusters of a matrix's rows and columns at once."""

from neo_opt.baselines.cocluster.certificate import CoclusteringCertificate
from neo_opt.baselines.cocluster.result import Coclustering
from neo_opt.baselines.cocluster.search import cocluster, cocluster_objective

__all__ = ["Coclustering", "CoclusteringCertificate", "cocluster", "cocluster_objective"]
