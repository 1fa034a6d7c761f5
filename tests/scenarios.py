"""Random valid scenarios, extremes included, for property tests."""

from hypothesis import reject
from hypothesis import strategies as st

from ascertain.studies import InputError, load_scenario


def one_of(*values):
    return st.sampled_from(values)


_CLUSTERS = st.fixed_dictionaries(
    {"control": one_of(12, 1, 2, 4, 35), "intervention": one_of(12, 1, 4, 35)},
    optional={
        "size_cv": one_of(0.4, 2.0),
        "frailty_variance": one_of(0.05, 1e-9, 0.5, 5.0),
        "frailty": one_of("gamma"),
    },
)
_CHANGES = st.fixed_dictionaries(
    {
        "trial.duration": one_of(24, 12.5, 240),
        "trial.enrollment": one_of(12, 0),
        "trial.hazard_ratio": one_of(0.7, 1, 1.3, 0.01, 5),
        "participants.control": one_of(400, 40),
        "participants.intervention": one_of(400, 40),
        "risk_12_months.event": one_of(0.3, 0.001, 0.9),
        "risk_12_months.death": one_of(0.05, 0),
    },
    optional={
        "clusters": _CLUSTERS,
        "trial.alpha": one_of(0.001, 0.2),
        "trial.close_at_events": one_of(1, 60),
        "participants.frailty_variance": one_of(0.5, 3.0),
        "participants.frailty": one_of("gamma"),
        "participants.type_variance": one_of(0.5),
        "trial.follow_up": one_of(12, "2 weeks"),
        "trial.recurrent": one_of(False),
        "trial.sides": one_of(1),
        "trial.margin": one_of(1.3, 3),
        "trial.scale": one_of("marginal", "conditional"),
        "rate_per_year.withdrawal": one_of(0.1),
        "baseline.weibull_shape": one_of(0.2, 3.0),
        "effect": one_of({"months": [0, 6], "strength": [0, 1]}),
        "death.hazard_ratio": one_of(2.0),
        "departures.non_adherence": one_of(0.2),
        "departures.contamination": one_of(0.3),
    },
)
_BIAS_CHANGES = st.fixed_dictionaries(
    {
        "bias.B": one_of(1.2, 1, 1.001, 0.9, 0, 2.5),
        "bias.P": one_of(0.4, 0, 0.001, 0.9, 1),
        "bias.rho": one_of(0.3, 0.05, 0.4),
    },
    optional={
        "bias.noticed": one_of(0.1, 1),
        "bias.B_control": one_of(0.5, 2.0),
        "bias.calibrate": one_of("first_events"),
        "bias.cluster_icc": one_of(0.05, 0.9),
        "outcomes.protocol.label": one_of("Serious injury"),
        "outcomes.added": one_of({"categories": [3]}, {"categories": [1, 2], "adjudicated": False}),
        "types.*.confirmed": one_of(0.5, 0),
        "types.1.hazard_ratio": one_of(1.0),
        "variance_inflation": one_of({"protocol": "model", "revised": "model"}),
    },
)
_CLUSTER_CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "clusters.icc": one_of(0.02, 0, 0.3),
        "randomisation": one_of({"method": "paired", "pair_share": 0.5}),
        "covariates.x.hazard_ratio": one_of(1.5),
        "departures.clusters_lost": one_of(0.1, 0.9),
    },
)


@st.composite
def scenarios(draw):
    changes = draw(_CHANGES)
    changes |= draw(st.one_of(_BIAS_CHANGES, _BIAS_CHANGES, st.just({"bias": None})))
    if "bias.noticed" in changes:
        del changes["bias.B"]
    if "clusters" in changes:
        changes |= draw(_CLUSTER_CHANGES)
    else:
        changes.pop("bias.cluster_icc", None)
    if "randomisation" in changes:
        changes["clusters.intervention"] = changes["clusters"]["control"]
    if "clusters.icc" in changes:
        changes["clusters.icc_months"] = 12
    try:
        return load_scenario("planning", changes)
    except InputError:
        reject()
