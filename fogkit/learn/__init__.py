"""The learners of Mazilu et al. (2012), as scikit-learn estimators with the defaults of Weka 3.6.6."""

from fogkit.errors import option
from fogkit.learn.base import Classifier
from fogkit.learn.crf import ChainCRF
from fogkit.learn.ensembles import AdaBoostM1, Bagging, RandomForest
from fogkit.learn.others import BayesNet, NaiveBayes, NearestNeighbours
from fogkit.learn.perceptron import MLP
from fogkit.learn.selection import CFSSelector
from fogkit.learn.trees import C45Classifier, RandomTree

__all__ = [
    "CLASSIFIERS",
    "MLP",
    "AdaBoostM1",
    "Bagging",
    "BayesNet",
    "C45Classifier",
    "CFSSelector",
    "ChainCRF",
    "NaiveBayes",
    "NearestNeighbours",
    "RandomForest",
    "RandomTree",
    "make_classifier",
]

CLASSIFIERS = {
    "rf": "Random forest",
    "c45": "C4.5",
    "nb": "Naive Bayes",
    "mlp": "MLP",
    "adaboost": "AdaBoost with C4.5",
    "bagging": "Bagging with C4.5",
    "random_tree": "Random tree",
    "bayes_net": "Bayes net",
    "knn1": "1-NN",
    "knn2": "2-NN",
}


def make_classifier(name: str, seed: int = 0) -> Classifier:
    """A new classifier by its name in `CLASSIFIERS`, or "c45_unpruned".

    Example:
        >>> make_classifier("rf", seed=3)
        RandomForest(random_state=3)
    """
    classifiers = {
        "rf": RandomForest(random_state=seed),
        "c45": C45Classifier(),
        "nb": NaiveBayes(),
        "mlp": MLP(random_state=seed),
        "adaboost": AdaBoostM1(),
        "bagging": Bagging(random_state=seed),
        "random_tree": RandomTree(random_state=seed),
        "bayes_net": BayesNet(),
        "knn1": NearestNeighbours(1),
        "knn2": NearestNeighbours(2),
        "c45_unpruned": C45Classifier(prune=False),
    }
    return classifiers[option("classifier", name, classifiers)]
