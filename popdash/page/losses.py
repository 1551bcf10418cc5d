"""The page's words for each loss."""

from typing import NamedTuple

from popdash.analysis.fitting.losses import LOG_LOSS, PLAIN_LOSS, POISSON_LOSS, SCALED_LOSS


class LossWords(NamedTuple):
    cost: str  # what a fit minimises
    explained: str  # what the curves explain a share of
    use: str  # when to choose it


LOSS_WORDS = {
    PLAIN_LOSS: LossWords(
        cost="Sum of squares",
        explained="the variation in the counts",
        use="when errors are of one size throughout. The largest counts weigh most.",
    ),
    LOG_LOSS: LossWords(
        cost="Sum of squared log residuals",
        explained="the variation in the counts' logarithms",
        use="when errors grow with the counts, or counts span powers of ten. Zeros are left out.",
    ),
    SCALED_LOSS: LossWords(
        cost="Sum of squared scaled residuals",
        explained="the variation in the counts",
        use="when a rare species should weigh as much as a common one. Each column is divided by its mean.",
    ),
    POISSON_LOSS: LossWords(
        cost="Poisson deviance",
        explained="the deviance about the mean count",
        use="for small whole numbers of individuals, such as new cases each day. Zeros count.",
    ),
}
