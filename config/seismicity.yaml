# A seismicity study: picks or records to a catalogue, mechanisms and time series.
# `seismake demo seismicity` makes data to try it on. See docs/seismicity.md.

stations: stations.csv        # or StationXML, or a location program's station list

seismicity:
  swarm:
    picks:                    # one file will do; the format is recognised by content
      observatory: observatory.arc
      temporary: picks.csv
    model: model.csv          # layers from sea level, or a half-space's Vp in km/s;
                              # {name: model, ...} compares several, and the first makes the catalogue

    # All of the following are optional.
    # events: events.csv      # known origins and magnitudes
    # waveforms: records      # with `responses`: first motions and magnitudes for these picks
    # review: review.csv      # your corrections: see docs/catalog-review.md
    merge:
      within_s: 1.5           # origins of two bulletins this close are one event
    locate:                   # `false` keeps the given origins
      misfit: robust          # or `l2`
      max_distance_km: 100
      # min_depth_km: -2.7    # the summit, if it is higher than the stations
      # corrections: estimate # or a table of station, phase, correction_s
      # monte_carlo_error_s: 0.03
    relocate:
      method: double_difference   # or `master`, with `master: EVENT_ID` to name it
      # differential_times: dt.cc
    mechanisms:
      hemisphere: lower
      # reversed: [STA1]      # stations wired backwards, or HASH's list of them
    regions:
      summit: {latitude: 36.15, longitude: 136.77, radius_km: 5}

  from-records:               # without `picks`, the records are picked: see docs/picking.md
    waveforms: records
    # responses: stations.xml # for ML, Mv and Mw
    model: model.csv
    # correlate: true                 # differential times from the records, which `relocate` then uses
    # templates: true                 # search the records with the clear events: see docs/correlation.md
    # pick: {threshold: 22}           # lower finds weaker events
    # pick: {network: PhaseNet, weights: original}   # a neural picker; it needs the extra `neural`
    # associate: {max_depth_km: 30}   # by default, from the network's size
    # magnitude: {type: ML, distance_law: hutton_boore, station_corrections: estimate}

  catalogue-only:             # maps and time series of origins that are already known
    events: events.csv
