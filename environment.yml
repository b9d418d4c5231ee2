# DOLFINx and all that sarw-fem needs, from conda-forge. In a clone:
#   conda env create -f environment.yml && conda activate sarw-fem && pip install .
name: sarw-fem
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - fenics-dolfinx>=0.10
  - petsc=*=real*
  - libblas=*=*openblas # Left to itself, conda may choose a BLAS of half the speed.
  - python-gmsh
  - charset-normalizer
  - h5py
  - matplotlib-base
  - meshio
  - openpyxl
  - pip
  - scipy
  - threadpoolctl
  - tqdm
  - xlrd
