"""The half-octave bands in which displacement spectra are kept, the same for every record."""

import numpy as np

#: From under the corner of a magnitude 7 to over that of a crack in a mine.
BANDS_HZ = 2.0 ** (np.arange(-10, 21) / 2)
BAND_EDGES_HZ = 2.0 ** (np.arange(-10.5, 21) / 2)
