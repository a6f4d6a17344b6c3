"""Draws from a posterior with nutpie's NUTS, and says whether the chains have converged."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from importlib.util import find_spec
from threading import get_ident

import numpy as np

from ffa.stats.idf.posterior import Problem, density, natural
from ffa.stats.idf.vocabulary import PARAMETERS

CHAINS = 4
# Tuning steps, draws a chain, and the target acceptance. The second try is for chains that fail.
TRIES = ((300, 300, 0.8), (600, 1000, 0.95))
MOST_R_HAT = 1.05
LEAST_EFFECTIVE_DRAWS = 100
# Of divergences inside the support. Beyond its end there is nothing that the chains could miss.
MOST_DIVERGENT_SHARE = 0.02
_JITTER = 0.05


@dataclass(frozen=True)
class Chains:
    """Draws, chain after chain, and each site's worst diagnostics among all that it depends on."""

    vectors: np.ndarray  # [draw, entry]
    parameters: np.ndarray  # [draw, site, 7]
    shapes: np.ndarray  # [draw, site, duration]
    r_hat: np.ndarray
    effective_sample_size: np.ndarray
    divergences: int
    divergences_off_support: int  # those that stepped to where some maximum is impossible

    @property
    def has_converged(self) -> np.ndarray:
        """By site."""
        inside = self.divergences - self.divergences_off_support
        return (
            (self.r_hat <= MOST_R_HAT)
            & (self.effective_sample_size >= LEAST_EFFECTIVE_DRAWS)
            & (inside <= MOST_DIVERGENT_SHARE * len(self.vectors))
        )


def check_installed(model: str) -> None:
    """Raise a ValueError if the sampler is not there."""
    if find_spec("nutpie") is None:
        raise ValueError(
            f"The model {model} needs nutpie, which is not installed. "
            "Install it with  pip install 'ffa[bayes]',  or use the model dgev_mle."
        )


def sample(problem: Problem, start: np.ndarray, seed: int) -> Chains | None:
    """Run the chains, and once more with greater care if they fail. None if they cannot start."""
    chains = None
    for tune, draws, acceptance in TRIES:
        chains = _run(problem, start, seed, tune, draws, acceptance)
        if chains is None or chains.has_converged.all():
            break
    return chains


def _run(
    problem: Problem, start: np.ndarray, seed: int, tune: int, draws: int, acceptance: float
) -> Chains | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version
        import arviz
        import nutpie
        import pyarrow
        from nutpie.compiled_pyfunc import from_pyfunc

    sites = len(problem.n)
    # A divergence ends its trajectory, so the thread's last step tells where it happened.
    is_off_support: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(1))

    def record(q: np.ndarray) -> dict[str, np.ndarray]:
        return {"q": np.concatenate([q, is_off_support[get_ident()]])}

    def first_point(chain_seed: int) -> np.ndarray:
        rng = np.random.default_rng(chain_seed)
        for shrink in 0.5 ** np.arange(12):
            point = start + shrink * _JITTER * rng.uniform(-1, 1, len(start))
            if density(problem)(point)[0] > at_start - 10 * len(start):
                break
        return point

    at_start = density(problem)(start)[0]
    if not np.isfinite(at_start):
        return None
    model = from_pyfunc(
        len(start),
        lambda: density(problem, is_off_support[get_ident()]),
        lambda *_: record,
        [np.dtype(np.float64)],
        [(len(start) + 1,)],
        ["q"],
        make_initial_point_fn=first_point,
    )
    # One chain at a time: threads belong to dask.
    trace = nutpie.sample(
        model,
        tune=tune,
        draws=draws,
        chains=CHAINS,
        cores=1,
        seed=seed,
        target_accept=acceptance,
        progress_bar=False,
        # Labelling the trace for ArviZ would take as long as sampling a single site.
        return_raw_trace=True,
    )
    drawn, statistics = (
        pyarrow.concat_tables(pyarrow.table(chain).slice(tune) for chain in chains)
        for chains in trace.get_arrow_trace()
    )
    recorded = np.array(drawn["q"].combine_chunks().flatten()).reshape(CHAINS * draws, -1)
    vectors = np.ascontiguousarray(recorded[:, :-1])
    parameters, shapes = natural(problem, vectors)

    def diagnose(columns: np.ndarray) -> np.ndarray:
        """Rank-normalised split R-hat and minus the bulk effective size: larger is worse."""
        by_chain = columns.T.reshape(-1, CHAINS, draws)
        return np.array([(arviz.rhat(one), -arviz.ess(one)) for one in by_chain]).reshape(-1, 2)

    free = [i for i in range(problem.width + 1) if PARAMETERS[i] != "shape"]
    of_curves = diagnose(parameters[..., free].reshape(len(vectors), -1)).reshape(sites, -1, 2)
    first_shape = sites * problem.width
    hyper = first_shape + problem.n_shapes
    of_shapes = diagnose(vectors[:, first_shape:hyper])
    own = [of_curves, of_shapes[problem.shape_index]]
    if problem.n_shapes > problem.shape_index.max() + 1:
        own.append(of_shapes[-sites:, None])
    own.append(np.tile(diagnose(vectors[:, hyper:]), (sites, 1, 1)))
    worst = np.concatenate(own, axis=1).max(axis=1)
    diverged = statistics["diverging"].to_numpy()
    counts = int(diverged.sum()), int(recorded[diverged, -1].sum())
    return Chains(vectors, parameters, shapes, worst[:, 0], -worst[:, 1], *counts)
