"""Cox models with a lognormal or gamma frailty that each cluster shares."""

from .determinant import FULL_INFORMATION_CLUSTERS
from .model import FrailtyModel, describe_frailty, fit_frailty

__all__ = ["FULL_INFORMATION_CLUSTERS", "FrailtyModel", "describe_frailty", "fit_frailty"]
