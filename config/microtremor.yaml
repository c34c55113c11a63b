# A microtremor study: array records to a Vs profile. `seismake demo` makes records to try it on.
# See docs/microtremor.md.

waveforms: records          # any format that ObsPy reads; vertical or three-component
stations: stations.csv      # station,x_m,y_m or station,latitude,longitude
# responses: stations.xml   # needed if the sensors differ in kind; unequal gains do no harm

microtremor:
  site-a:
    # All of the following are optional.
    # arrays:               # layouts deployed at different times
    #   small: {waveforms: night1, stations: small.csv}
    #   large: {waveforms: night2, stations: large.csv}
    # shots: shots          # hammer blows on a line, or a table of them; see docs/shots.md
    # dispersion: masw.csv  # a curve of your own, inverted with the records'
    # log: log.csv          # a borehole's top_m,vs_m_s, to compare with the profile
    # position: {latitude: 35.68, longitude: 139.77}   # for the map, if the stations are in local metres
    # frequencies: {min_hz: 2, max_hz: 15, count: 40}
    # bands:
    #   - {min_hz: 12, use: false}                      # trim the Rayleigh fundamental above 12 Hz
    #   - {mode: 1, min_hz: 8, max_hz: 14, as_mode: 2}  # this ridge is the second higher mode
    windows:
      transient_ratio: 4    # raise it to keep more of a record beside a road
    inversion:              # or `false`, to stop at the curve
      seed: 1
