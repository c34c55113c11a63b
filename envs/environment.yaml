# conda env create --file envs/environment.yaml && conda activate seismake && pip install --no-deps .
name: seismake
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - click>=8.1
  - jinja2>=3.1
  - lazy_loader>=0.4
  - matplotlib>=3.9
  - netcdf4>=1.7
  - numba>=0.61
  - numpy>=2.2
  - obspy>=1.4.2
  - openpyxl>=3.1
  - pandas>=2.2
  - pydantic>=2.9
  - pygments>=2.18
  - pyproj>=3.6
  - pyyaml>=6.0
  - rich>=13.7
  - scipy>=1.13
  - python-tzdata>=2024.1
  - xarray>=2025.1
  - pip
  - pip:
      - pymseed>=1.0
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
