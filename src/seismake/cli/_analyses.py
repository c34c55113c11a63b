"""The one list of analyses. Nothing that a job imports may import it, or a new analysis would re-run every result."""

#: Each is a section of the campaign file, a package, a rule file and a folder of scripts. The first is the main job.
ANALYSES = ("microtremor", "hv", "seismicity", "borehole", "teleseismic")
