# What backheat needs to build and to run its tests, from conda-forge. tools/install makes this
# environment in build-env/ on a system without apt-get. docs/installing.md has the tested versions.
name: backheat
channels:
  - conda-forge
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake >=3.22
  - ninja
  - pkg-config
  - ccache

  - mpich
  - petsc >=3.18 real*
  - hdf5 * mpi_mpich*
  - fftw
  - fmt
  - cli11
  - tomlplusplus
  - nlohmann_json
  - udunits2
  - libpng
  - libzip
  - expat
  - zlib

  # Optional: a build without one of these refuses only its feature.
  - gmsh
  - embree >=4
  - uchardet
  - libtiff

  # For the tests.
  - catch2 >=3
