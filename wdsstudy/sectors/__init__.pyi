from .connected_sectors import connected as connected
from .methods import METHODS as METHODS
from .problem import SectorProblem as SectorProblem
from .result import SectorResult as SectorResult
from .shrinking import shrink as shrink
from .thesis import ChainModel as ChainModel
from .thesis import thesis_anneal as thesis_anneal
from .thesis import thesis_genetic as thesis_genetic
