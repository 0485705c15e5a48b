"""The Doppler methods, by the name that selects each."""

from processors.doppler.default import DefaultDoppler
from processors.doppler.jerks import DopplerWithJerks
from processors.doppler.published import PublishedDoppler
from processors.doppler.published_first_phase import FirstPhase
from processors.processor import Method

METHODS: dict[str, Method] = {
    "default": DefaultDoppler,
    "convulsions": DopplerWithJerks,
    "published": PublishedDoppler,
    "first-phase": FirstPhase,
}
