from ._merge import merge as merge
from ._associate import associate as associate
from ._picking import pick as pick
