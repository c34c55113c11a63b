from ._merge import merge as merge
