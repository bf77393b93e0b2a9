from .saving import load as load
from .saving import save as save
from .settings import grid as grid
from .settings import sample as sample
from .store import read_runs as read_runs
from .sweeping import sweep as sweep
