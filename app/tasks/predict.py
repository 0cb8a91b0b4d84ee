"""What does the network say?"""

from collections.abc import Iterator, Sequence

from app.present.warnings import as_fields, outside_training
from app.schemas.answers import Prediction
from app.schemas.requests import Fleet
from app.tasks.remarks import about_request
from models import network


def answer(model: network.Network, fleet: Fleet) -> Prediction:
    (only,) = answer_all(model, [fleet])
    return only


def answer_all(model: network.Network, fleets: Sequence[Fleet]) -> Iterator[Prediction]:
    """The same answers, with many fleets to each call of the network."""
    predictions = model.predict_many(fleet.system for fleet in fleets)
    for fleet, prediction in zip(fleets, predictions, strict=True):
        notices = [*about_request(fleet), *map(outside_training, prediction.outside_domain)]
        yield Prediction(
            method="neural",
            thresholds=prediction.thresholds,
            priority=prediction.priority,
            names=fleet.names,
            time_unit=fleet.time_unit,
            model_version=model.version,
            in_training_domain=not prediction.outside_domain,
            **as_fields(notices),
        )
