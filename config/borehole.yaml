# A borehole study: sensors at several depths in one hole, or one sensor moved between depths.
# `seismake demo borehole` makes records to try it on. See docs/borehole.md.

waveforms: records          # cuts of earthquakes, continuous records, or both
stations: stations.csv      # with depth_m; a moved sensor has a row with start and end for each depth.
                            # KiK-net files need no table.
# responses: stations.xml   # needed if the sensors differ in kind or gain

borehole:
  well:
    log: log.csv            # optional: layers, to compare with and to estimate the damping

    # All of the following are optional.
    events:
      records: auto         # or `cuts`, or `continuous`
      high_pass_hz: 0.5     # peaks and noise are measured above this
    spectra:
      method: multitaper    # or `correlogram` (Blackman-Tukey), with `spacing_hz: 2`
      smoothing: 40         # Konno-Ohmachi bandwidth of the spectral ratio
    # select:
    #   min_s_minus_p_s: 0.3
    #   max_s_minus_p_s: 1.5
    #   max_peak: 0.5       # leaves out strong shaking; in the units of `peak` in events.csv
