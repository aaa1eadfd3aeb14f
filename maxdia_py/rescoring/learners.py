"""The nonlinear classifiers. Each gives log odds, and is stored as plain arrays.

Each works on one thread, so that its result does not depend on the thread count. The last column
of their input is the linear discriminant.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from maxdia_py.settings.identification import RescoringSettings

if TYPE_CHECKING:
    import xgboost

Parts = dict[str, np.ndarray]

TRUST_IN_LINEAR = 0.5
TOTAL_LEARNING_RATE = 7.0
BINNED_ROWS = 4000
SURE_LOG_ODDS, FEWEST_SURE = 4.0, 0.1
"""Targets beyond these odds teach the trees little, so a weighted sample stands for them."""
FOREST_TREES = 100
HIDDEN_LAYERS = (48, 24)


def fit_learner(x: np.ndarray, labels: np.ndarray, settings: RescoringSettings) -> Parts:
    if settings.classifier == "neural_network":
        return _fit_network(x, labels)
    return _fit_trees(x, labels, settings)


def learner_scores(parts: Parts, x: np.ndarray, classifier: str) -> np.ndarray:
    if classifier == "neural_network":
        return _network_scores(parts, x)
    start = _start(x, parts["offset"]) if classifier == "xgboost" else None
    margin = _booster(parts).inplace_predict(x, predict_type="margin", base_margin=start)
    if classifier == "random_forest":
        share = margin.clip(1e-4, 1 - 1e-4)
        margin = np.log(share / (1 - share))
    # Trees give many matches one score. The discriminant orders those.
    return margin + np.float32(0.05) * x[:, -1]


def gains(parts: Parts, columns: int) -> np.ndarray:
    """The total gain of the splits on each column, or its influence in a linear model."""
    total = np.zeros(columns)
    if "trees" in parts:
        for name, gain in _booster(parts).get_score(importance_type="total_gain").items():
            total[int(name.removeprefix("f"))] = gain
    elif "influence" in parts:
        total[: len(parts["influence"])] = parts["influence"]
    return total


def _start(x: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """The log odds of target against decoy that the discriminant implies. Trees correct them."""
    return np.logaddexp(np.float32(0), np.float32(TRUST_IN_LINEAR) * x[:, -1]) + offset


def _booster(parts: Parts) -> xgboost.Booster:
    import xgboost

    return xgboost.Booster({"nthread": 1}, model_file=bytearray(parts["trees"]))


def _fit_trees(x: np.ndarray, labels: np.ndarray, settings: RescoringSettings) -> Parts:
    import xgboost

    scarcer_class = int(min(labels.sum(), (~labels).sum()))
    rounds = settings.xgboost_estimators or int(np.clip(np.sqrt(scarcer_class) / 3, 30, 80))
    depth = settings.xgboost_max_depth or (3 if scarcer_class < 3000 else 4)
    options: dict[str, Any] = {
        "objective": settings.xgboost_objective,
        "base_score": settings.xgboost_base_score,
        "subsample": settings.xgboost_subsample,
        "min_child_weight": settings.xgboost_min_child_weight,
        "gamma": settings.xgboost_gamma,
        "max_delta_step": settings.xgboost_max_delta_step,
        "max_depth": depth,
        "eta": min(TOTAL_LEARNING_RATE / rounds, 0.5),
        "colsample_bytree": 0.4,
        "max_bin": 64,
        "nthread": 1,
        "seed": 0,
    }
    loss = None
    if settings.classifier == "random_forest":
        options |= {"objective": "reg:squarederror", "base_score": 0.5, "eta": 1, "gamma": 0}
        options |= {"num_parallel_tree": FOREST_TREES, "subsample": 0.63, "max_depth": 10}
        options |= {"colsample_bytree": 1, "colsample_bynode": 0.15, "max_delta_step": 0}
        rounds = 1
    elif settings.classifier == "adaboost":
        options |= {"objective": "reg:squarederror", "base_score": 0, "max_depth": 2, "eta": 0.3}
        signs = np.where(labels, 0.5, -0.5)

        def loss(margin: np.ndarray, _: xgboost.DMatrix) -> tuple[np.ndarray, np.ndarray]:
            """AdaBoost is boosting under the exponential loss."""
            weight = np.exp(-signs * margin)
            return -signs * weight, weight / 4

    base = settings.xgboost_base_score
    offset = np.array([np.log(base / (1 - base))], np.float32)
    start = weight = None
    if settings.classifier == "xgboost":
        start = _start(x, offset)
        chance = np.where(labels, np.exp(SURE_LOG_ODDS - start.clip(SURE_LOG_ODDS)), 1)
        chance = chance.clip(FEWEST_SURE)
        drawn = np.flatnonzero(np.random.default_rng(0).random(len(x)) < chance)
        x, labels, start, weight = x[drawn], labels[drawn], start[drawn], 1 / chance[drawn]
    # Finding the bins from all rows would take longer than growing the trees.
    bins = xgboost.QuantileDMatrix(x[:: len(x) // BINNED_ROWS + 1], max_bin=64, nthread=1)
    data = xgboost.QuantileDMatrix(
        x, labels, weight=weight, base_margin=start, ref=bins, max_bin=64, nthread=1
    )
    booster = xgboost.train(options, data, rounds, obj=loss)
    return {"trees": np.frombuffer(booster.save_raw("ubj"), np.uint8), "offset": offset}


def _fit_network(x: np.ndarray, labels: np.ndarray) -> Parts:
    from sklearn.neural_network import MLPClassifier

    mean, scale = x.mean(axis=0), np.maximum(x.std(axis=0), np.float32(1e-3))
    epochs = int(np.clip(300_000 / len(x), 6, 30))
    network = MLPClassifier(HIDDEN_LAYERS, alpha=0.1, random_state=np.random.RandomState(0))
    standard = (x - mean) / scale
    for _ in range(epochs):  # stopping early is the regulariser
        network.partial_fit(standard, labels, classes=[False, True])
    parts = {"mean": mean, "scale": scale}
    for layer, (weights, bias) in enumerate(zip(network.coefs_, network.intercepts_, strict=True)):
        parts |= {f"weights{layer}": weights, f"bias{layer}": bias}
    return parts


def _network_scores(parts: Parts, x: np.ndarray) -> np.ndarray:
    values = (x - parts["mean"]) / parts["scale"]
    for layer in range(len(HIDDEN_LAYERS) + 1):
        values = values @ parts[f"weights{layer}"] + parts[f"bias{layer}"]
        if layer < len(HIDDEN_LAYERS):
            values = np.maximum(values, 0)
    return values[:, 0]
