"""What a day's H/V sums mean. The steps that only add them up import this, and are spared SciPy."""

import numpy as np

STEPS_PER_OCTAVE = 32
FREQUENCY_HZ = 2.0 ** (np.arange(-5 * STEPS_PER_OCTAVE, 6 * STEPS_PER_OCTAVE + 1) / STEPS_PER_OCTAVE)
#: A day cannot know where the study's peak will be, so it finds each stretch's peak about all of these steps...
CENTRES = np.arange(0, len(FREQUENCY_HZ), STEPS_PER_OCTAVE // 4)
#: ... within this many steps, a factor of 1.6, either way.
REACH = 22
#: These faults of a sensor spoil its ratio; its clock, polarity and azimuth do not matter.
SPOILING_FAULTS = ("dead", "incoherent", "no signal", "horizontals incoherent")
