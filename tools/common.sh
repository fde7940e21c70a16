# shellcheck shell=bash
# What the scripts that install, build and test share. They source it from the project's folder.

conda_folder=$PWD/build-env

has_apt() { command -v apt-get >/dev/null; }

# Prints the program that can make a conda environment, if there is one. A shell that was set up
# for one may know it only as a function, and by these variables.
find_conda() {
  local name
  for name in micromamba mamba conda "${MAMBA_EXE:-}" "${CONDA_EXE:-}"; do
    type -P "$name" && return
  done
}

# Makes the environment, or makes it again if environment.yml has changed or was not finished.
make_conda() {
  local conda made_from=$conda_folder/environment.yml
  [[ -f $made_from && $(<"$made_from") == "$(<environment.yml)" ]] && return
  if ! conda=$(find_conda); then
    echo "Found none of micromamba, mamba and conda." >&2
    return 1
  fi
  echo "Making the environment $conda_folder with $conda"
  rm -rf "$conda_folder"
  # Strictness keeps out the libraries of any channel that the user has set up.
  CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true CONDA_CHANNEL_PRIORITY=strict \
    MAMBA_CHANNEL_PRIORITY=strict \
    "$conda" env create --quiet --prefix "$conda_folder" --file environment.yml &&
    cp environment.yml "$made_from"
}

# Does what `conda activate` does, whichever program made the environment.
enter_conda() {
  local script
  export CONDA_PREFIX=$conda_folder CMAKE_PREFIX_PATH=$conda_folder PATH=$conda_folder/bin:$PATH
  # These would bring in a compiler or a PETSc from outside.
  unset CC CXX PETSC_DIR PETSC_ARCH PKG_CONFIG_PATH
  set +eu
  for script in "$conda_folder"/etc/conda/activate.d/*.sh; do
    # shellcheck disable=SC1090
    [[ -f $script ]] && source "$script"
  done
  set -eu
}

# Takes the libraries from where tools/install put them.
enter_libraries() {
  if ! has_apt && [[ -d $conda_folder ]]; then enter_conda; fi
}

# compile FOLDER [TARGET...]
compile() {
  local jobs
  # A compiler can take a gigabyte.
  jobs=$(awk -v cores="$(nproc)" '$1 == "MemAvailable:" {
    fit = int($2 / 2^20); print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo)
  cmake --build "$1" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}" ${2:+--target} "${@:2}"
}

# run_tests FOLDER [CTEST_OPTION...]
run_tests() {
  local status=0
  ctest --test-dir "$1" --parallel "${CTEST_PARALLEL_LEVEL:-2}" --output-on-failure \
    --no-tests=error "${@:2}" || status=$?
  # ctest hides the output of a test that passes, and with it what the test left out.
  grep -aso 'SKIPPED: .*' "$1/Testing/Temporary/LastTest.log" | sort -u || true
  return $status
}
