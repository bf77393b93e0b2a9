from . import annealing as annealing
from . import annual_cost as annual_cost
from . import comparison as comparison
from . import imta as imta
from . import sectors as sectors
from . import tree_ilp as tree_ilp
from .item import Item as Item
from .report import reproduce as reproduce
