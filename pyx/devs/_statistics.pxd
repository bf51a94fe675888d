# The path that the manual offers for this cimport.
from devs.stats._statistics cimport TallyCore, TimeWeightedCore
