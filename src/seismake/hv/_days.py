"""What a day's H/V sums mean. The steps that only add them up import this, and are spared SciPy."""

import numpy as np

from seismake.signal._spectral.frequency_grid import octaves_hz

#: Steps of 2.2 %, under half of the 5 % to which the SESAME criteria place a peak.
STEPS_PER_OCTAVE = 32
#: From 1/32 Hz to 64 Hz, which holds the resonance of a deep basin and that of a metre of soil.
FREQUENCY_HZ = octaves_hz(-5, 6, STEPS_PER_OCTAVE)
#: A day cannot know where the study's peak will be, so it finds each segment's peak about all of these steps.
CENTRES = np.arange(0, len(FREQUENCY_HZ), STEPS_PER_OCTAVE // 4)
#: A peak is the highest point within this many steps either way, a factor of 1.6: short of a layer's next resonance.
PEAK_SEARCH_STEPS = 22
#: The window of most published surveys.
USUAL_WINDOW_S = 60.0
#: Clockwise from north. H/V changes with twice the azimuth, so these steps show it smoothly.
AZIMUTHS_DEG = np.arange(0.0, 180.0, 15.0)
#: These faults of a sensor spoil its ratio; its clock, polarity and azimuth do not matter.
SPOILING_FAULTS = ("dead", "incoherent", "no signal", "horizontals incoherent")
