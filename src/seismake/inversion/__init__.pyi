from ._ensemble import best_model as best_model
from ._ensemble import profile as profile
from ._ensemble import summary as summary
from ._invert import invert as invert
from ._settings import InversionSettings as InversionSettings
