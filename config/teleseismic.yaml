# Distant earthquakes: Rayleigh phase velocity across a network, and the crust's thickness.
# `seismake demo teleseismic` makes records to try it on. See docs/teleseismic.md.

waveforms: records          # vertical channels at three or more stations: cuts of earthquakes, or continuous
stations: stations.csv      # latitude and longitude; not needed with StationXML or SAC headers
responses: responses        # StationXML, RESP or pole-zero files; needed unless the instruments are all alike

teleseismic:
  region:
    events: events.csv      # CSV or QuakeML. Without it: origins from SAC headers, or else an STA/LTA trigger

    # All of the following are optional.
    periods: {min_s: 10, max_s: 60, step_s: 5}
    filter: {kind: gaussian}                        # or `boxcar`, the filter of Ogawa (1983)
    select: {min_magnitude: 5, max_depth_km: 200}
    # phase_velocity: {min_km_s: 3.0, max_km_s: 4.0}  # the paper's range for Japan at 10-40 s; default: the Earth's
    # trigger: true                                 # also measure earthquakes that `events` does not list
    # combine: {min_events: 3}
    # scan: {model: crust.csv}                      # your own crust and mantle for the scan of Moho depth
    # inversion: false                              # stop at the curve and the scan
