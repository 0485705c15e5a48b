"""The RFID methods, by the name that selects each."""

from processors.processor import Method
from processors.rfid.contractions import Contractions
from processors.rfid.default import DefaultRfid
from processors.rfid.heart_gaps import HeartGaps
from processors.rfid.published import classifiers, rates
from processors.rfid.published.ambient import AmbientMotion
from processors.rfid.published.classifiers import ChiSquare, classifier
from processors.rfid.published.frame import published
from processors.rfid.published.rates import rated
from processors.rfid.published.retraining import Retraining
from processors.rfid.published.segments import HmmSegments, Interbreath, PowerVelocity
from processors.rfid.published.t_test import TTest
from processors.rfid.published.voting import Voting

_LONG_TRAINING_S = 28  # published as 30 s, by when a sensor that is still starting raises an alarm

DETECTORS: dict[str, Method] = {
    "t-test": published(TTest),
    "retraining": published(Retraining, _LONG_TRAINING_S),
    "chi-square": published(ChiSquare),
    "one-class-svm": published(classifier(classifiers.one_class_svm)),
    "chi-square-svm": published(classifier(classifiers.one_class_svm, with_p=True)),
    "least-squares": published(classifier(classifiers.least_squares)),
    "elliptic-envelope": published(classifier(classifiers.elliptic_envelope)),
    "moving-average": published(classifier(classifiers.moving_average)),
    "synthetic-svm": published(classifier(classifiers.synthetic_apnoea_svm, 8), _LONG_TRAINING_S),
    "voting": published(Voting, _LONG_TRAINING_S),
}
SEGMENTERS: dict[str, Method] = {
    "hmm-segments": published(HmmSegments, _LONG_TRAINING_S),
    "power-velocity": published(PowerVelocity),
}
RATES: dict[str, Method] = {
    "counting": published(rated(rates.counting)),
    "slope": published(rated(rates.slope)),
    "centroid": published(rated(rates.centroid)),
    "quinn": published(rated(rates.quinn)),
    "hmm-rate": published(rated(rates.tracked)),
    "simple-fusion": published(rated(rates.simple_fusion)),
    "mixture-fusion": published(rated(rates.mixture_fusion)),
    "interbreath": published(Interbreath, _LONG_TRAINING_S),
    "lowess": published(AmbientMotion),
}
METHODS: dict[str, Method] = {
    "default": DefaultRfid,
    **DETECTORS,
    **SEGMENTERS,
    **RATES,
    "contractions": Contractions,
    "heart-gaps": HeartGaps,
}
