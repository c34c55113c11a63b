from ._merge import merge as merge
from ._associate import associate as associate
from ._picking import pick as pick
from ._locate import locate as locate
from ._location_settings import LocateSettings as LocateSettings
from ._location_settings import RelocateSettings as RelocateSettings
from ._relocate import relocate as relocate
