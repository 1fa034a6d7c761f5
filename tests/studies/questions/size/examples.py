from ascertain.studies import load_scenario, size

OPEN_LABEL = {
    "trial": {"duration": 24, "enrollment": 12, "hazard_ratio": 0.75},
    "participants": {"control": 800, "intervention": 800},
    "risk_12_months": {"event": 0.2, "death": 0.05},
    "bias": {"B": 0.8, "P": 0.5, "rho": 0.4},
}
FEW_LARGE_CLUSTERS = {
    "trial": {"duration": 24, "enrollment": 0, "hazard_ratio": 2},
    "participants": {"control": 7000, "intervention": 7000},
    "rate_per_year": {"event": 0.005, "death": 0, "withdrawal": 0},
    "bias": {"B": 1, "P": 0.01, "rho": 0.99},
    "clusters": {"control": 7, "intervention": 7, "frailty": "gamma", "frailty_variance": 0.0625},
}
SMALL = {
    "trial": {"duration": 24, "enrollment": 6, "hazard_ratio": 0.55},
    "participants": {"control": 210, "intervention": 210},
    "risk_12_months": {"event": 0.3},
    "clusters": {"control": 7, "intervention": 7, "size_cv": 0.5, "frailty_variance": 0.03},
}


def sizes(name, changes=None, reps=0, **settings):
    result = size(load_scenario(name, changes), reps=reps, jobs=1, **settings)
    return result, result.table.set_index(["definition", "model"]).to_dict("index")


def people(control, intervention):
    return {"participants.control": control, "participants.intervention": intervention}
