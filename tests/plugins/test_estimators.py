from sklearn.utils.estimator_checks import parametrize_with_checks

from hwstage_bonsai.boosting import BonsaiBoost
from hwstage_iterated.hashed import HashedNeighbours
from hwstage_nullspace.discovery import NullSpaceDiscovery
from hwstage_profiles.discriminant import Mahalanobis
from hwstage_pseudolines.svm import RbfSvm


@parametrize_with_checks(
    [BonsaiBoost(rounds=15), HashedNeighbours(), NullSpaceDiscovery(features=1, attempts=1), Mahalanobis(), RbfSvm()]
)
def test_scikit_learn_accepts_the_estimator(estimator, check):
    check(estimator)
