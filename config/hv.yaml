# An H/V survey: each stay of a three-component sensor at one place is a point.
# `seismake demo hv` makes records to try it on. See docs/hv.md.

waveforms: records          # miniSEED, SAC, SAF, CityShark, MiniShark, PEER, ...
stations: stations.csv      # optional: positions; a carried sensor has a row with start and end for each place

hv:
  city:
    # All of the following are optional.
    max_hz: 20              # seek peaks below this
    bedrock:                # for depths; or a law, {a_m: 96, b: -1.388}; or the soil's mean Vs, {vs_m_s: 250}
      boreholes: boreholes.csv
      # studies: [microtremor/site-a]
    # sections:
    #   across: [P03, P17]  # points' names, or [latitude, longitude]
    # points:               # decisions on single points; the report's plots write these lines
    #   P12: {min_hz: 1.2, max_hz: 3.4, accept: true}
    #   P40: {accept: false}
