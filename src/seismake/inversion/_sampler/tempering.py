"""One chain: walkers at several temperatures that swap places (parallel tempering; Sambridge 2014)."""

import math
from dataclasses import dataclass

import numpy as np

from seismake._core.jit import kernel
from seismake.earth._dispersion.modes import MODES, MODES_WORK_SIZE
from seismake.earth._dispersion.secular import GROUND_SIZE
from seismake.earth._model import Floats
from seismake.earth._sh import Complexes
from seismake.inversion._sampler import state as at
from seismake.inversion._sampler.likelihood import PEAK_STEPS, fill_layers, log_likelihood, predict
from seismake.inversion._sampler.modal import VECTORS, modal_log_likelihood
from seismake.inversion._sampler.moves import RANDOMS, log_prior, move_model, move_noise
from seismake.inversion._sampler.places import places_of
from seismake.inversion._sampler.prior import first_model
from seismake.inversion._sampler.state import Data, Prior, Wavefield

#: The power, beta, to which each walker raises the likelihood. Only the first samples the posterior; the others cross
#: the valleys between its peaks. More walkers would swap more readily, but each costs as much as the first.
INVERSE_TEMPERATURES = np.array([1.0, 0.62, 0.38, 0.22])
#: Models kept by a chain. More make smoother bands, and a larger `ensemble.nc`.
DRAWS = 500
#: The steps of each walker between two draws at an `effort` of 1, which trades time against independent draws.
STEPS_PER_DRAW = 90
#: Rounds of that many steps that are discarded while the walkers cool. Faster cooling can trap them at a local peak.
_COOLING_ROUNDS = 100
#: Further rounds that are discarded at the final temperatures, so that the first draw is not still warm.
_SETTLING_ROUNDS = 80
#: Cooling starts at this share of the final inverse temperatures, where the walkers still roam much of the prior.
_START_BETA_SHARE = 0.05
#: The share of steps that change the noise, which need no new curve.
_NOISE_SHARE = 0.15


@kernel(no_cfunc_wrapper=True, _nrt=False)
def _walk(
    prior: Prior,
    data: Data,
    field: Wavefield,
    states: Floats,
    beta: Floats,
    randoms: Floats,
    layers: Floats,
    ground: Floats,
    work: Floats,
    waves: Complexes,
    powers: Floats,
    vectors: Floats,
) -> None:
    """Take a Metropolis-Hastings step with each walker, and offer swaps, for each row of `randoms`.

    The last of `states` is room for the trial. A walker of beta 0 samples the prior, and computes no curve.
    """
    trial = states[len(states) - 1]
    for step in range(len(randoms)):
        for walker in range(len(beta)):
            state, u = states[walker], randoms[step, walker]
            for i in range(len(state)):
                trial[i] = state[i]
            log_ratio, new_model = 0.0, u[0] >= _NOISE_SHARE or state[at.LOG_LIKELIHOOD] == -math.inf
            if new_model:
                log_ratio = move_model(prior, trial, u)
            else:
                move_noise(data, field, trial, u)
            trial[at.LOG_PRIOR] = log_prior(prior, data, field, trial)
            log_ratio += trial[at.LOG_PRIOR] - state[at.LOG_PRIOR]
            if not log_ratio > -1e3:
                continue
            if beta[walker] > 0:
                # Testing the prior first spares the curve of a model that it rejects (Christen and Fox 2005).
                if log_ratio < 0 and math.log(1 - u[9]) > log_ratio:
                    continue
                if new_model:
                    predict(prior, data, field, trial, layers, ground, work, waves)
                modal = modal_log_likelihood(field, data, trial, powers, vectors) if len(field.omega) else 0.0
                trial[at.LOG_LIKELIHOOD] = modal + log_likelihood(data, trial)
                log_ratio = beta[walker] * (trial[at.LOG_LIKELIHOOD] - state[at.LOG_LIKELIHOOD])
            if math.log(1 - u[10]) < log_ratio:
                for i in range(len(state)):
                    state[i] = trial[i]
        # Even and odd pairs take turns, which carries a model along the ladder faster than random choice.
        for walker in range(step % 2, len(beta) - 1, 2):
            cold, hot = states[walker], states[walker + 1]
            gain = (beta[walker] - beta[walker + 1]) * (hot[at.LOG_LIKELIHOOD] - cold[at.LOG_LIKELIHOOD])
            if math.log(1 - randoms[step, walker, 11]) < gain:
                for i in range(len(cold)):
                    cold[i], hot[i] = hot[i], cold[i]


@dataclass
class Walkers:
    """The walkers of one chain."""

    prior: Prior
    data: Data
    field: Wavefield
    random: np.random.Generator

    def __post_init__(self) -> None:
        self.places = places_of(self.data, self.field)
        start = np.pad(first_model(self.prior), (0, self.places.size - at.NOISE))
        start[[at.LOG_PRIOR, at.LOG_LIKELIHOOD]] = -1e300, -np.inf
        start[self.places.unknowns : self.places.fit] = self.field.unknowns[:, 0]
        self.states = np.tile(start, (len(INVERSE_TEMPERATURES) + 1, 1))
        self._layers = np.zeros((4, at.MAX_LAYERS + len(self.prior.cuts_m) + 1))
        ground, waves = np.zeros((self._layers.shape[1], GROUND_SIZE)), np.zeros((2, PEAK_STEPS), complex)
        powers, vectors = np.zeros((len(self.field.omega), 2, 2 * MODES)), np.zeros((VECTORS + 1, at.RANK + 8))
        self._room = (self._layers, ground, np.zeros(MODES_WORK_SIZE), waves, powers, vectors)

    def walk(self, beta: Floats, steps: int) -> Floats:
        """Take some steps, and return the first walker's state."""
        randoms = self.random.random((steps, len(beta), RANDOMS))
        _walk(self.prior, self.data, self.field, self.states, beta, randoms, *self._room)
        return self.states[0].copy()

    def draw_prior(self) -> Floats:
        """States from the prior. The walkers are left at some of them, far apart, which is where a chain starts."""
        draws = np.array([self.walk(np.zeros(1), STEPS_PER_DRAW) for _ in range(_SETTLING_ROUNDS + DRAWS)])
        self.states[:] = draws[np.linspace(_SETTLING_ROUNDS, len(draws) - 1, len(self.states)).astype(int)]
        return draws[_SETTLING_ROUNDS:]

    def burn_in(self, steps: int) -> None:
        """Cool the walkers from near the prior down to their own temperatures."""
        for share in np.append(np.geomspace(_START_BETA_SHARE, 1, _COOLING_ROUNDS), np.ones(_SETTLING_ROUNDS)):
            self.walk(share * INVERSE_TEMPERATURES, steps)

    def draw_posterior(self, steps: int) -> Floats:
        """States of the cold walker, this many steps apart."""
        return np.array([self.walk(INVERSE_TEMPERATURES, steps) for _ in range(DRAWS)])

    def models(self, states: Floats) -> Floats:
        """The true, unflattened layers as (state, thickness | Vp | Vs | density, layer), padded with the half-space."""
        prior = self.prior._replace(spherical=False, cuts_m=np.unique([self.prior.water_table_m, np.inf]))
        models = np.empty((len(states), 4, prior.max_layers + len(prior.cuts_m) - 1 + prior.free_water_table))
        for model, state in zip(models, states, strict=True):
            count = fill_layers(prior, state, False, self._layers)
            model[:] = self._layers[:, np.minimum(np.arange(model.shape[1]), count - 1)]
        return models
