"""The learners on synthetic tables, against brute force, closed forms and scikit-learn."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import binom, binomtest, entropy, norm
from sklearn.base import BaseEstimator, clone
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils.estimator_checks import check_estimator

from fogkit.errors import FogkitError
from fogkit.learn import (
    CLASSIFIERS,
    MLP,
    AdaBoostM1,
    Bagging,
    BayesNet,
    C45Classifier,
    CFSSelector,
    RandomForest,
    RandomTree,
    make_classifier,
    pruning,
)
from fogkit.learn.columns import row_of, sort_columns, values
from fogkit.learn.pruning import leaf_errors

NAMES = [*CLASSIFIERS, "c45_unpruned"]


def noisy(n=400, n_classes=2, seed=0):
    """Five features, of which the first two decide the class, up to noise."""
    random = np.random.default_rng(seed)
    X = random.normal(size=(n, 5)).astype(np.float32)
    score = X[:, 0] + X[:, 1] + random.normal(scale=0.5, size=n)
    return X, np.digitize(score, np.linspace(-2, 2, n_classes + 1)[1:-1])


@pytest.mark.parametrize("estimator", [CFSSelector(), *map(make_classifier, NAMES)], ids=repr)
def test_scikit_learn_checks(estimator):
    check_estimator(estimator, on_skip=None)


@given(arrays(np.float32, (30, 3), elements=st.floats(width=32, allow_nan=False, allow_infinity=False)))
def test_columns_are_sorted_and_keep_their_rows(X):
    labels = np.arange(len(X)) % 3
    for column, raw in zip(sort_columns(X, labels), X.T, strict=True):
        rows = [int(row_of(entry)) for entry in column]
        assert np.array_equal(values(column), np.sort(raw))
        assert np.array_equal(raw[rows], np.sort(raw))
        assert sorted(rows) == list(range(len(X)))
        assert np.array_equal(column & 1, labels[rows] != 0)


@given(st.integers(0, 10**6), st.integers(20, 1500), st.integers(2, 3), st.sampled_from(["none", "whole", "real"]))
def test_the_cut_is_the_best_that_brute_force_finds(seed, n, n_classes, kind):
    X, y = noisy(n, n_classes, seed)
    x, random = X[:, 0].round(2), np.random.default_rng(seed)
    weights = {"none": np.ones(n), "whole": random.integers(1, 4, n), "real": random.lognormal(size=n)}[kind]
    by_class = np.eye(n_classes)[y] * weights[:, None]

    def remaining(thresholds):
        left = x <= np.reshape(thresholds, (-1, 1))
        return sum(side.sum(axis=1) * entropy(side, axis=1) for side in (left @ by_class, ~left @ by_class))

    tree = RandomTree().fit(x[:, None], y, weights)
    assert remaining(tree.threshold_[0])[0] == pytest.approx(remaining(np.unique(x)[:-1]).min())


@given(st.integers(0, 10**6))
def test_a_random_tree_takes_the_best_of_the_features_that_it_tries(seed):
    X, y = noisy(300, seed=seed)

    def remaining(tree):
        sides = tree.class_weights_[tree.children_[0]]
        return sides.sum(axis=1) @ entropy(sides, axis=1)

    each_alone = [remaining(RandomTree().fit(column[:, None], y)) for column in X.T]
    assert remaining(RandomTree(5, random_state=seed).fit(X, y)) == pytest.approx(min(each_alone))


def test_a_seed_gives_the_tree_of_a_generator_with_that_seed():
    X, y = noisy()
    for seed in (5, 6):
        from_generator = RandomTree(random_state=np.random.RandomState(seed)).fit(X, y)
        assert np.array_equal(RandomTree(random_state=seed).fit(X, y).threshold_, from_generator.threshold_)


def test_c45_cuts_at_a_training_value_and_the_random_tree_midway():
    X, y = np.array([[1], [2], [3], [7], [8], [9]]), list("aaabbb")
    tree = C45Classifier().fit(X, y)
    assert tree.feature_.tolist() == [0, -1, -1]
    assert tree.threshold_.tolist() == [3, 0, 0]
    assert tree.children_.tolist() == [[1, 2], [-1, -1], [-1, -1]]
    assert tree.class_weights_.tolist() == [[3, 3], [3, 0], [0, 3]]
    assert tree.predict([[3], [3.5]]).tolist() == ["a", "b"]
    assert RandomTree().fit(X, y).threshold_[0] == 5


def test_pessimistic_errors_are_binomial_limits():
    z = norm.ppf(0.75)
    assert binom.cdf(0, 6, leaf_errors(np.array([6.0, 0.0]), 0.25, z) / 6) == pytest.approx(0.25)
    exact = 100 * binomtest(6, 100, alternative="less").proportion_ci(0.75).high
    assert leaf_errors(np.array([94.0, 6.0]), 0.25, z) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("confidence", [0.01, 0.25, 0.5])
def test_more_rows_never_lower_the_errors_of_a_leaf(confidence):
    """Pruning relies on this when it rejects a branch by a sample of its rows."""
    z = norm.ppf(1 - confidence)
    weights = [0, *np.geomspace(0.01, 1000, 40)]
    errors = [[leaf_errors(np.array([a, b]), confidence, z) for a in weights] for b in weights]
    assert np.diff(errors).min() > -1e-9


@pytest.mark.parametrize("confidence", [0.005, 0.25])
def test_rejecting_a_branch_by_a_sample_gives_the_tree_that_all_rows_give(confidence, monkeypatch):
    X, y = noisy(3000, n_classes=3)
    by_samples = C45Classifier(confidence=confidence).fit(X, y)
    monkeypatch.setattr(pruning, "_prune", pruning._prune.py_func)  # machine code has the constant built in
    monkeypatch.setattr(pruning, "_FIRST_STEP", 1)
    by_all_rows = C45Classifier(confidence=confidence).fit(X, y)
    assert by_samples.n_leaves_ > 10
    assert np.array_equal(by_samples.feature_, by_all_rows.feature_)
    assert np.array_equal(by_samples.class_weights_, by_all_rows.class_weights_)


@given(st.integers(0, 10**6), st.integers(2, 4))
def test_each_node_of_a_pruned_tree_holds_the_weight_that_reaches_it(seed, n_classes):
    X, y = noisy(600, n_classes, seed)
    weights = np.random.default_rng(seed).lognormal(size=len(y))
    tree = C45Classifier().fit(X, y, weights)
    reach = {0: np.ones(len(y), bool)}
    for node, (left, right) in enumerate(tree.children_):
        here = reach[node]
        assert np.allclose(tree.class_weights_[node], np.bincount(y[here], weights[here], n_classes))
        goes_left = X[:, tree.feature_[node]] <= tree.threshold_[node]
        reach[left], reach[right] = here & goes_left, here & ~goes_left
    assert tree.n_leaves_ <= C45Classifier(prune=False).fit(X, y, weights).n_leaves_


@pytest.mark.parametrize("tree", [C45Classifier(), RandomTree()], ids=repr)
def test_whole_weights_are_repeated_rows(tree):
    X, y = noisy(2000)
    times = np.random.default_rng(1).poisson(size=len(y))
    weighted, repeated = clone(tree).fit(X, y, times), clone(tree).fit(X.repeat(times, axis=0), y.repeat(times))
    assert weighted.n_leaves_ > 10
    assert np.array_equal(weighted.threshold_, repeated.threshold_)
    assert np.array_equal(weighted.class_weights_, repeated.class_weights_)


def plain_copy(value):
    """A copy made of only the settings and the public learned attributes, each passed through JSON."""
    if isinstance(value, BaseEstimator):
        twin = clone(value)
        vars(twin).update({k: plain_copy(v) for k, v in vars(value).items() if k.endswith("_") and k[0] != "_"})
        return twin
    if isinstance(value, np.ndarray):
        return np.array(json.loads(json.dumps(value.tolist())), value.dtype)
    return [plain_copy(item) for item in value] if isinstance(value, list) else json.loads(json.dumps(value))


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_classifiers_learn_repeat_and_keep_plain_state(name, n_classes):
    (X, y), (X_new, y_new) = noisy(250, n_classes), noisy(250, n_classes, seed=1)
    model = make_classifier(name, seed=3).fit(X, y)
    expected = model.predict_proba(X_new)
    assert model.score(X_new, y_new) > np.bincount(y_new).max() / len(y_new) + 0.15
    assert np.array_equal(make_classifier(name, seed=3).fit(X, y).predict_proba(X_new), expected)
    assert np.array_equal(plain_copy(model).predict_proba(X_new), expected)
    assert np.allclose(model.predict_proba_unchecked(X_new[:1].astype(float)), expected[:1])


@pytest.mark.parametrize("name", NAMES)
def test_one_class_and_constant_features(name):
    X, y = noisy(20)
    assert make_classifier(name).fit(X, np.ones(20, int)).predict_proba(X).tolist() == [[1.0]] * 20
    assert np.allclose(make_classifier(name).fit(np.zeros_like(X), y).predict_proba(X).sum(axis=1), 1)


@pytest.mark.parametrize("name", ["rf", "bagging", "random_tree", "mlp"])
def test_the_seed_matters(name):
    (X, y), (X_new, _) = noisy(100), noisy(seed=1)
    assert not np.array_equal(*(make_classifier(name, seed).fit(X, y).predict_proba(X_new) for seed in (0, 1)))


@pytest.mark.parametrize("ensemble", [RandomForest(), Bagging()], ids=repr)
def test_each_tree_gets_its_own_bootstrap_sample(ensemble):
    roots = np.array([tree.class_weights_[0] for tree in ensemble.fit(*noisy()).estimators_])
    assert roots.sum(axis=1).tolist() == [400] * 10
    assert len(set(roots[:, 0])) > 5


def test_boosting_votes_by_the_odds_of_being_right():
    X, y = noisy()
    accuracy = C45Classifier().fit(X, y).score(X, y)
    assert AdaBoostM1().fit(X, y).estimator_weights_[0] == pytest.approx(np.log(accuracy / (1 - accuracy)))
    assert len(AdaBoostM1().fit(X, X[:, 0] > 0).estimators_) == 1


def test_naive_bayes_and_neighbours_agree_with_scikit_learn_at_any_scale():
    (X, y), (X_new, _) = noisy(), noisy(seed=1)
    scale = np.float32([2**-10, 1, 2**30, 1, 1])
    bayes = GaussianNB(priors=(np.bincount(y) + 1) / (len(y) + 2))
    for name, peer in {"nb": bayes, "knn2": make_pipeline(MinMaxScaler(), KNeighborsClassifier(2))}.items():
        ours = make_classifier(name).fit(X * scale, y).predict_proba(X_new * scale)
        assert np.allclose(ours, peer.fit(X, y).predict_proba(X_new), atol=1e-4)


def test_neighbours_forget_an_earlier_fit():
    (X, y), (X_new, y_new) = noisy(), noisy(seed=1)
    model = make_classifier("knn1")
    assert model.fit(X, y).score(X, y) == model.fit(X_new, y_new).score(X_new, y_new) == 1


def test_bayes_net_by_hand():
    model = BayesNet().fit(np.arange(40)[:, None], np.arange(40) >= 30)
    joint = np.array([30.5 * 30.5 / 31, 10.5 * 0.5 / 11])
    assert model.cuts_[0].tolist() == [29.5]
    assert np.allclose(model.predict_proba([[3]]), joint / joint.sum())


def test_cfs_drops_noise_copies_and_constants():
    X, y = noisy(2000)
    X = np.column_stack([X, 2 * X[:, 0], np.ones(len(y))])
    assert plain_copy(CFSSelector().fit(X, y)).get_support(indices=True).tolist() == [0, 1]
    assert CFSSelector().fit(X, np.zeros(len(y))).get_support().sum() == 1


@pytest.mark.parametrize(
    ("attribute", "damage"),
    [
        ("children_", np.zeros_like),
        ("children_", lambda a: a + 10**6),
        ("children_", lambda a: -a),
        ("children_", lambda a: a[:, :1].copy()),
        ("children_", lambda a: a.astype(float)),
        ("children_", np.ravel),
        ("feature_", lambda a: a + 5),
        ("feature_", lambda a: a - 7),
        ("feature_", lambda a: a[:0]),
        ("feature_", lambda a: "text"),
        ("threshold_", lambda a: a[:1]),
        ("threshold_", lambda a: None),
        ("class_weights_", lambda a: a[:1]),
        ("class_weights_", np.zeros_like),
        ("class_weights_", lambda a: a * np.nan),
    ],
)
def test_a_damaged_tree_raises(attribute, damage):
    X, y = noisy()
    tree = C45Classifier().fit(X, y)
    setattr(tree, attribute, damage(getattr(tree, attribute)))
    with pytest.raises(FogkitError, match="damaged"):
        tree.predict(X)


def test_bad_input_raises():
    X, y = noisy(50)
    attempts = {
        "Did you mean 'c45'": lambda: make_classifier("c4.5"),
        "confidence": lambda: C45Classifier(confidence=0.9).fit(X, y),
        "min_leaf": lambda: C45Classifier(min_leaf=0).fit(X, y),
        "n_estimators": lambda: RandomForest(0).fit(X, y),
        "learning_rate": lambda: MLP(learning_rate=-1).fit(X, y),
        "not negative": lambda: C45Classifier().fit(X, y, -np.ones(50)),
        "NaN": lambda: CFSSelector().fit(X * np.nan, y),
        "5 features": lambda: RandomForest().fit(X, y).predict_proba_unchecked(X[:, :2]),
    }
    for message, attempt in attempts.items():
        with pytest.raises(FogkitError, match=message):
            attempt()


def test_importing_compiles_nothing():
    modules = "[m for name, m in sys.modules.items() if name.startswith('fogkit.learn.')]"
    kernels = f"[f for m in {modules} for f in vars(m).values() if hasattr(f, 'py_func')]"
    code = f"import sys, fogkit.learn; kernels = {kernels}; assert kernels and not any(f.signatures for f in kernels)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 3])
def test_the_perceptron_takes_scikit_learns_steps(classes):
    from sklearn.neural_network import MLPClassifier

    X = np.random.default_rng(0).normal(size=(333, 6)).astype(np.float32)
    y = (X[:, 0] * X[:, 1] > 0).astype(int) + (classes - 2) * (X[:, 2] > 0)
    ours = MLP(random_state=3).fit(X, y)
    settings = {"alpha": 0, "batch_size": 34, "learning_rate_init": 0.05, "max_iter": 20, "n_iter_no_change": 20}
    theirs = MLPClassifier([4], "logistic", random_state=3, **settings).fit(ours._scaled(X), y)
    assert ours.predict_proba(X) == pytest.approx(theirs.predict_proba(ours._scaled(X)), abs=1e-8)


@pytest.mark.parametrize("model", [C45Classifier(prune="no"), CFSSelector(locally_predictive="false")])
def test_a_word_is_not_taken_for_true(model):
    with pytest.raises(FogkitError, match="True or False"):
        model.fit([[0], [1]], [0, 1])
