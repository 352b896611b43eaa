from .ban_scope import Ban as Ban
from .ban_study import ban as ban
from .departure_study import departure as departure
from .fleet_study import fleet as fleet
from .reliability_study import reliability as reliability
from .runner import Runner as Runner
from .sensitivity_study import sensitivity as sensitivity
