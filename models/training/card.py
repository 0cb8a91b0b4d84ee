"""The model card, and its picture of the confusion matrices."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from string import Template

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from models import domain
from models.columns import COLUMNS
from models.features import RISING_ABOVE
from models.network import Network
from models.training.datasets import PAPER, TEST, TRAINING
from models.training.scoring import Score

Scores = Mapping[str, Mapping[str, Score]]  # by set, then by method

HEURISTIC, PAPER_NETWORK = "Heuristic", "Paper's network"
UNCORRECTED, OURS, OPTIMISER = "Estimate alone", "**Ours**", "Optimiser"

# Efrosinin and Stepanova (2021), for q2 to q5: the shares that are exact, and those within one.
_PUBLISHED = {
    "Heuristic, as published (Table 4)": (
        (0.8430, 0.8778, 0.7899, 0.6282),
        (0.9861, 0.9884, 0.9871, 0.9769),
    ),
    "Network, as published (Table 5)": (
        (0.9700, 0.8785, 0.8708, 0.7977),
        (0.9991, 0.9951, 0.9874, 0.9962),
    ),
}
_SHOWN = 30  # The matrices stop at this threshold.


def write_card(model_file: Path, scores: Scores, scale: float) -> None:
    template = Template(Path(__file__).with_name("card_template.md").read_text())
    text = template.substitute(
        vars(domain),
        version=Network(model_file).version,
        kilobytes=model_file.stat().st_size // 1000,
        features=len(COLUMNS),
        RISING_ABOVE=RISING_ABOVE,
        MAX_SERVERS=f"{domain.MAX_SERVERS:,}",
        MAX_THRESHOLD=f"{domain.MAX_THRESHOLD:,}",
        training_sets=_rows(_training_rows(scale)),
        paper_accuracy=_rows(_paper_rows(scores[PAPER])),
        against_optimum=_score_table(scores, exact=True),
        against_optimiser=_score_table(scores, exact=False),
    )
    model_file.with_name("MODEL_CARD.md").write_text(text)
    _plot_confusion(scores[PAPER]).savefig(model_file.with_name("confusion.png"), dpi=70)


def score_tables(scores: Scores) -> str:
    """The card's two tables of scores, in Markdown."""
    return f"{_score_table(scores, exact=True)}\n\n{_score_table(scores, exact=False)}"


def _score_table(scores: Scores, *, exact: bool) -> str:
    """The sets that policy iteration labelled, or the others."""
    chosen = {name: s for name, s in scores.items() if (TEST[name].limit_mb is not None) == exact}
    figures = ["Exact", "±1", "Order", "Extra cost: mean", "99th percentile", "Worst"]
    rule = ["---", "---", *["---:"] * len(figures)]
    return _rows([["Set (fleets)", "Method", *figures], rule, *_set_rows(chosen)])


def _training_rows(scale: float) -> Iterable[list[str]]:
    for name, family in TRAINING.items():
        labeller = "optimiser" if family.limit_mb is None else "policy iteration"
        yield [name, labeller, f"{round(family.fleets * scale):,}"]


def _rows(rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _paper_rows(scores: Mapping[str, Score]) -> Iterable[list[str]]:
    shares = {method: (*exact, *near) for method, (exact, near) in _PUBLISHED.items()}
    for method in (HEURISTIC, PAPER_NETWORK, UNCORRECTED, OURS):
        errors = np.abs(scores[method].predicted - scores[method].exact).reshape(-1, 5)[:, 1:]
        shares[method] = (*np.mean(errors == 0, axis=0), *np.mean(errors <= 1, axis=0))
    return ([method, *(f"{100 * share:.2f}" for share in row)] for method, row in shares.items())


def _set_rows(scores: Scores) -> Iterable[list[str]]:
    for name, by_method in scores.items():
        limit = f"; ≤ {TEST[name].limit_mb} MB" if TEST[name].limit_mb else ""
        heading = f"{name} ({len(by_method[OURS].extra_cost):,}{limit})"
        for method, score in by_method.items():
            shares = np.mean(score.errors == 0), np.mean(score.errors <= 1), score.right_priority
            costs = score.extra_cost.mean(), *np.quantile(score.extra_cost, [0.99, 1])
            accuracy = [f"{100 * share:.2f}" for share in shares]
            yield [heading, method, *accuracy, *map(_percent, costs)]
            heading = ""


def _percent(share: float) -> str:
    return f"{100 * share:,.0f}" if share >= 1 else f"{100 * share:.4f}"


def _plot_confusion(scores: Mapping[str, Score]) -> Figure:
    figure = Figure(figsize=(13, 9.5), layout="constrained")
    grid = figure.subplots(3, 4, sharex=True, sharey=True)
    edges, colours = np.arange(_SHOWN + 1) + 0.5, LogNorm(1, len(scores[OURS].extra_cost))
    for method, row in zip((HEURISTIC, PAPER_NETWORK, OURS), grid, strict=True):
        exact, predicted = scores[method].exact, scores[method].predicted
        for k, axes in enumerate(row, 1):
            *_, image = axes.hist2d(
                exact[k::5], predicted[k::5], edges, norm=colours, cmap="viridis_r"
            )
            axes.set_title(f"{method.strip('*')}: q{k + 1}")
    figure.supxlabel("Exact threshold")
    figure.supylabel("Predicted threshold")
    figure.colorbar(image, ax=grid, label="Fleets", shrink=0.6)
    return figure
