"""The kinds of surface waves, and how their modes are numbered."""

WAVES = ("rayleigh", "love")
#: Modes count from 0, the fundamental. This stands for the mode of a point that leaves it to the models.
ANY_MODE = -1
