# conda env create -f environment.yml
name: fogkit
channels:
  - conda-forge
dependencies:
  - python=3.13
  - filelock>=3.16
  - ipykernel>=6.17
  - jinja2>=3.1
  - joblib>=1.4
  - jupyter_core>=5.7
  - jupyterlab>=4.2
  - matplotlib>=3.9
  - nbconvert>=7.16.5
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2.2
  - papermill>=2.6
  - platformdirs>=4
  - psutil>=5.9
  - python-calamine>=0.4
  - pywavelets>=1.7
  - requests>=2.32.2
  - scikit-learn>=1.6
  - scipy>=1.14
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - typer>=0.16
  - urllib3>=2.2.2
  - pip
  - pip:
      - -e .
