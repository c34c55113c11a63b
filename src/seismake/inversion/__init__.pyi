from ._invert import invert as invert
from ._results.ensemble import best_model as best_model
from ._results.ensemble import profile as profile
from ._results.ensemble import summary as summary
from ._settings import InversionSettings as InversionSettings
