# With `fit_model`: the model and the station corrections that the catalogue is then made in.


rule fit_layers:
    """Solve for the layers' velocities, the station corrections and the hypocentres together, from several starts."""
    input:
        plan=script("scripts/seismicity/fit_layers.py", settings=["by_day", "batches", "locate", "layers", "fit_model"]),
        picks=batch_picks(),
        listed=batch_lists(),
    output:
        layers=f"{STUDY}/fitted_model.nc",
        corrections=f"{STUDY}/model_fit/corrections.nc",
        starts=f"{STUDY}/model_fit/starts.nc",
        samples=f"{STUDY}/model_fit/samples.nc",
        sample_corrections=f"{STUDY}/model_fit/sample_corrections.nc",
        before=f"{STUDY}/model_fit/before.nc",
    log:
        log_file(),
    resources:
        mem_mb=memory_mb(per_input_mb=8, extra_mb=500),
        runtime=minutes(extra=30),
    params:
        job=describe,
    shell:
        RUN_SCRIPT
