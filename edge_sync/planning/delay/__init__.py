"""The delay model: what any plan would do to traffic."""

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.demand import Demand
from edge_sync.domain.explanation import Prediction
from edge_sync.domain.plan import Plan


def predict(corridor: Corridor, demand: Demand, plan: Plan) -> Prediction:
    """Delay, stops, queue, v/c and arrivals on green. Movements of unknown flow are left out."""
    from edge_sync.planning.delay.prediction import DelayModel  # Numba takes half a second to import.

    return DelayModel(corridor, demand).predict(plan)
