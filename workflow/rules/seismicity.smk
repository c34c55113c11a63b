# Picks to a catalogue, batch by batch; then what follows from the catalogue.
# A batch is a bulletin's events in a span of days, or one day of records or unassociated picks.

STUDY = study_folder("seismicity")
DAY = f"{STUDY}/days/{{day}}"
BATCH = f"{STUDY}/batches/{{batch}}"


include: "seismicity_picking.smk"


def batch_names():
    """A function of the wildcards: the job's batch, or all batches for a job that has none."""
    batches = setting("batches")
    return lambda wildcards: [wildcards.batch] if "batch" in wildcards.keys() else batches(wildcards)


def batch_lists():
    """As an input: those batches' events and corrections, as planned."""
    names = batch_names()
    return lambda wildcards: [planned(f"batches/{batch}")(wildcards) for batch in names(wildcards)]


def batch_picks():
    """As an input: those batches' picks."""
    by_day, names, lists = setting("by_day"), batch_names(), batch_lists()

    def paths(wildcards):
        if by_day(wildcards):
            return [str(rules.associate_picks.output.picks).format(**wildcards, day=day) for day in names(wildcards)]
        return lists(wildcards)

    return paths


include: "seismicity_model.smk"


rule estimate_corrections:
    """Solve for each station's delays together with the hypocentres, or take those of a fitted model."""
    input:
        plan=script(
            "scripts/seismicity/estimate_corrections.py", settings=["by_day", "batches", "locate", "layers", "fitted"]
        ),
        fitted=only_if("fitted", rules.fit_layers.output.corrections),
        picks=batch_picks(),
        listed=batch_lists(),
    output:
        corrections=f"{STUDY}/corrections.nc",
        table=f"{STUDY}/corrections.csv",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(per_input_mb=8),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule pick_origins:
    """Seek P and S at the times that a batch's given origins predict."""
    input:
        plan=script("scripts/seismicity/pick_origins.py", settings=["pick", "layers"]),
        listed=planned("batches/{batch}"),
        records=planned("days/{batch}/records"),
        stations=planned("days/{batch}/stations"),
    output:
        picks=f"{BATCH}/picks.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=20),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule locate_events:
    """Review a batch and locate it, with errors; or, with `locate: false`, trace rays from its given origins."""
    input:
        plan=script(
            "scripts/seismicity/locate_events.py",
            settings=["by_day", "locate", "layers", "corrections", "estimated", "fitted", "at_origins", "merge"],
        ),
        picks=batch_picks(),
        listed=batch_lists(),
        model=only_if("fitted", rules.fit_layers.output.layers),
        samples=only_if("fitted", rules.fit_layers.output.samples),
        sample_corrections=only_if("fitted", rules.fit_layers.output.sample_corrections),
        sought=only_if("at_origins", rules.pick_origins.output.picks),
        corrections=only_if("estimated", rules.estimate_corrections.output.corrections),
    output:
        catalog=f"{BATCH}/catalog.nc",
        arrivals=f"{BATCH}/arrivals.nc",
        review=f"{BATCH}/review.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=10),
        runtime=minutes(extra=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule measure_events:
    """Cut a batch's earthquakes from its day of records; read amplitudes, codas, spectra and first motions."""
    input:
        plan=script("scripts/seismicity/measure_events.py", settings=["pick"]),
        catalog=rules.locate_events.output.catalog,
        arrivals=rules.locate_events.output.arrivals,
        records=planned("days/{batch}/records"),
        stations=planned("days/{batch}/stations"),
    output:
        readings=f"{BATCH}/readings.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=0, extra_mb=1500),
        runtime=minutes(extra=20),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule collect_catalog:
    """Join the batches, give the events magnitudes, and check the catalogue as a whole."""
    input:
        plan=script(
            "scripts/seismicity/collect_catalog.py",
            settings=[
                "batches",
                "grid",
                "max_distance_km",
                "magnitude",
                "magnitude_corrections",
                "measured",
                "review",
            ],
        ),
        catalogs=each(rules.locate_events.output.catalog, batch="batches"),
        arrivals=each(rules.locate_events.output.arrivals, batch="batches"),
        reviews=each(rules.locate_events.output.review, batch="batches"),
        readings=each(rules.measure_events.output.readings, batch="measured"),
    output:
        catalog=f"{STUDY}/catalog.nc",
        arrivals=f"{STUDY}/arrivals.nc",
        catalog_table=f"{STUDY}/catalog.csv",
        picks_table=f"{STUDY}/picks.csv",
        station_magnitudes=f"{STUDY}/station_magnitudes.nc",
        station_table=f"{STUDY}/station_magnitudes.csv",
        magnitude_corrections=f"{STUDY}/magnitude_corrections.nc",
        spectra=f"{STUDY}/source_spectra.nc",
        review=f"{STUDY}/review_log.nc",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=5, extra_mb=1000),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


include: "seismicity_correlation.smk"


rule relocate_events:
    """Place the events relative to each other, by double difference or by master event."""
    input:
        plan=script("scripts/seismicity/relocate_events.py", settings=["relocate", "locate", "grid", "correlated"]),
        catalog=rules.collect_catalog.output.catalog,
        arrivals=rules.collect_catalog.output.arrivals,
        times=planned("differential_times"),
        correlated=only_if("correlated", rules.correlate_events.output.times),
    output:
        relocated=f"{STUDY}/relocated.nc",
        table=f"{STUDY}/relocated.csv",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=20, extra_mb=2000),
        runtime=minutes(per_input_gb=60, extra=10),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


include: "seismicity_templates.smk"


rule try_models:
    """Locate a batch in each of the study's models."""
    input:
        plan=script("scripts/seismicity/try_models.py", settings=["by_day", "locate", "models"]),
        picks=batch_picks(),
        listed=batch_lists(),
    output:
        locations=f"{BATCH}/models.nc",
    log:
        log_file("batch"),
    resources:
        mem_mb=memory_mb(per_input_mb=10),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule compare_models:
    """Rank the models by residuals and clustering."""
    input:
        plan=script("scripts/seismicity/compare_models.py", settings=["batches"]),
        locations=each(rules.try_models.output.locations, batch="batches"),
    output:
        models=f"{STUDY}/models.nc",
        locations=f"{STUDY}/model_locations.nc",
        table=f"{STUDY}/models.csv",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule fit_mechanisms:
    """Weigh every double couple against each event's first motions."""
    input:
        plan=script("scripts/seismicity/fit_mechanisms.py", settings=["mechanisms", "reversals"]),
        catalog=rules.collect_catalog.output.catalog,
        arrivals=rules.collect_catalog.output.arrivals,
    output:
        mechanisms=f"{STUDY}/mechanisms.nc",
        motions=f"{STUDY}/first_motions.nc",
        table=f"{STUDY}/mechanisms.csv",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(per_input_gb=60),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule count_events:
    """Counts, moment, completeness and b-value, for the whole catalogue and for each region."""
    input:
        plan=script("scripts/seismicity/count_events.py", settings=["series", "regions", "relocated", "detected"]),
        catalog=rules.collect_catalog.output.catalog,
        relocated=only_if("relocated", rules.relocate_events.output.relocated),
        detections=only_if("detected", rules.collect_detections.output.detections),
    output:
        series=f"{STUDY}/series.nc",
        regions=f"{STUDY}/regions.nc",
        series_table=f"{STUDY}/series.csv",
        regions_table=f"{STUDY}/regions.csv",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule write_quakeml:
    """Origins, magnitudes, picks and mechanisms in one file for other programs."""
    input:
        plan=script("scripts/seismicity/write_quakeml.py", settings=["relocated"]),
        catalog=rules.collect_catalog.output.catalog,
        arrivals=rules.collect_catalog.output.arrivals,
        relocated=only_if("relocated", rules.relocate_events.output.relocated),
        mechanisms=rules.fit_mechanisms.output.mechanisms,
        station_magnitudes=rules.collect_catalog.output.station_magnitudes,
    output:
        quakeml=f"{STUDY}/catalog.xml",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT


rule report_seismicity:
    """Maps, fits, mechanisms and time series."""
    input:
        plan=script(
            "scripts/seismicity/report_seismicity.py",
            settings=[
                "locate",
                "relocate",
                "magnitude",
                "mechanisms",
                "regions",
                "days",
                "estimated",
                "fit_model",
                "reviewed",
                "compared",
                "correlate",
                "sharpened",
                "templates",
            ],
        ),
        catalog=rules.collect_catalog.output.catalog,
        arrivals=rules.collect_catalog.output.arrivals,
        station_magnitudes=rules.collect_catalog.output.station_magnitudes,
        magnitude_corrections=rules.collect_catalog.output.magnitude_corrections,
        spectra=rules.collect_catalog.output.spectra,
        review=only_if("reviewed", rules.collect_catalog.output.review),
        relocated=only_if("relocate", rules.relocate_events.output.relocated),
        corrections=only_if("estimated", rules.estimate_corrections.output.corrections),
        fitted_layers=only_if("fit_model", rules.fit_layers.output.layers),
        fit_starts=only_if("fit_model", rules.fit_layers.output.starts),
        before_fit=only_if("fit_model", rules.fit_layers.output.before),
        models=only_if("compared", rules.compare_models.output.models),
        model_locations=only_if("compared", rules.compare_models.output.locations),
        mechanisms=rules.fit_mechanisms.output.mechanisms,
        motions=rules.fit_mechanisms.output.motions,
        series=rules.count_events.output.series,
        regions=rules.count_events.output.regions,
        sites=only_if("correlate", rules.correlate_events.output.sites),
        families=only_if("correlate", rules.correlate_events.output.families),
        family_waveforms=only_if("correlate", rules.correlate_events.output.waveforms),
        by_picks=only_if("sharpened", rules.relocate_picks.output.relocated),
        detections=only_if("templates", rules.collect_detections.output.detections),
        search=only_if("templates", rules.collect_detections.output.search),
        overviews=each(rules.associate_picks.output.overview, day="days"),
    output:
        report=f"{STUDY}/report.html",
        summary=f"{STUDY}/summary.json",
    log:
        log_file(),
    group:
        "answer"
    resources:
        mem_mb=memory_mb(per_input_mb=4, extra_mb=1000),
        runtime=minutes(),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
