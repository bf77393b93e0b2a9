from .annual import AnnualCost as AnnualCost
from .annual import erosion_velocity as erosion_velocity
from .capital import CapitalCost as CapitalCost
