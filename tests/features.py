"""One change to `stride` for each feature of the model, each large enough to see in 600 trials."""

_FRAIL = {"participants.frailty_variance": 1}
_CONVERTING = {"bias.B": 2.2}
_UNLIKE = {"clusters.frailty_variance": 0.15}
_PAIRED = {"randomisation": {"method": "paired", "pair_share": 0.7}}
_GAMMA_IN_TURN = {"clusters.frailty": "gamma", "clusters.opening": 12}
_ADDED = {
    "bias.B_control": 0.6,
    "types.2c.confirmed": 0.5,
    "outcomes.minor": {"categories": [3]},
    "outcomes.reported": {"categories": [1, 2, 3], "adjudicated": False},
}
_ENDING = _ADDED | {"participants.type_variance": 1}

FEATURES = {
    "masking": {"bias.B": 0.85},
    "no enrollment period": {"trial.enrollment": 0},
    "lognormal frailty": {"clusters.frailty_variance": 0.25},
    "gamma frailty": {"clusters.frailty_variance": 0.25, "clusters.frailty": "gamma"},
    "person frailty": _FRAIL,
    "type frailty": {"participants.type_variance": 1},
    "enrollment with a pause": {"enrollment.months": [0, 4, 10], "enrollment.rates": [1, 0, 3]},
    "clusters open in turn": {"clusters.opening": 18},
    "falling Weibull": {"baseline.weibull_shape": 0.6},
    "rising Weibull": {"baseline.weibull_shape": 1.5},
    "hazard in steps": {"baseline.months": [0, 6, 18], "baseline.rates": [2, 1, 0.5]},
    "delayed effect": {"effect.months": [0, 9], "effect.strength": [0, 1]},
    "waning harm": {
        "trial.hazard_ratio": 1.3,
        "effect.months": [0, 6, 12],
        "effect.strength": [1, 0.5, 0],
    },
    "death by arm": {"death.hazard_ratio": 3},
    "withdrawal by arm": {"withdrawal.hazard_ratio": 4},
    "frail people die": _FRAIL | {"death.frailty_power": 1},
    "frail people withdraw": _FRAIL | {"withdrawal.frailty_power": 1},
    "effect by type": {"types.2c.hazard_ratio": 1, "types.2a.hazard_ratio": 0.5},
    "bias in the control arm": {"bias.B_control": 1.3},
    "masking in the control arm": {"bias.B_control": 0.8},
    "bias by stratum": {"strata.a": {"clusters": 40, "B": 1.6}, "strata.b": {"clusters": 46}},
    "bias by cluster": _CONVERTING | {"bias.cluster_icc": 0.6},
    "growing bias": _CONVERTING | {"bias.months": [0, 6, 12], "bias.strength": [0, 0.5, 1]},
    "strata": {
        "strata.a": {"clusters": 40, "hazard_ratio": 3},
        "strata.b": {"clusters": 46},
    },
    "covariates": {"covariates.x.hazard_ratio": 1.8, "randomisation.method": "constrained"},
    "simple randomisation": {"randomisation.method": "simple"},
    "fixed follow-up": {"trial.follow_up": 24},
    "gamma person frailty": _FRAIL | {"participants.frailty": "gamma"},
    "matched pairs": _UNLIKE | _PAIRED,
    "gamma pairs that open in turn": _UNLIKE | _PAIRED | _GAMMA_IN_TURN,
    "an ICC": {"clusters.icc": 0.02, "clusters.icc_months": 12},
    "marginal scale": _FRAIL | {"trial.scale": "marginal"},
    "noticed share": {"bias.noticed": 0.3},
    "rate beside a risk": {"rate_per_year.death": 0.2},
    "non-adherence": {"departures.non_adherence": 0.3},
    "contamination": {"departures.contamination": 0.3},
    "clusters lost": _UNLIKE | {"departures.clusters_lost": 0.4},
    "added outcomes": _ADDED,
    "the outcome ends follow-up": _ENDING | {"trial.recurrent": False},
}

# What a feature's scenario would be if the feature itself were ignored. The default is `stride`.
WITHOUT = {
    "frail people die": _FRAIL,
    "frail people withdraw": _FRAIL,
    "bias by cluster": _CONVERTING,
    "growing bias": _CONVERTING,
    "waning harm": {"trial.hazard_ratio": 1.3},
    "gamma person frailty": _FRAIL,
    "matched pairs": _UNLIKE | {"randomisation.method": "simple"},
    "gamma pairs that open in turn": _UNLIKE | _GAMMA_IN_TURN | {"randomisation.method": "simple"},
    "marginal scale": _FRAIL,
    "clusters lost": _UNLIKE,
    "the outcome ends follow-up": _ENDING,
    "added outcomes": _ADDED | {"outcomes.reported": {"categories": [1, 2, 3]}},
}
