# What every layer needs. A library that one layer needs is found in that layer's folder.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)

# PETSC_DIR and PETSC_ARCH, as CMake or environment variables, come before the system's PETSc.
foreach(name PETSC_DIR PETSC_ARCH)
  if(NOT DEFINED ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()
if(PETSC_DIR)
  find_path(PETSC_PC_DIR NAMES PETSc.pc petsc.pc NO_DEFAULT_PATH NO_CACHE
            PATHS ${PETSC_DIR}/${PETSC_ARCH}/lib/pkgconfig ${PETSC_DIR}/lib/pkgconfig)
  if(NOT PETSC_PC_DIR)
    message(FATAL_ERROR "PETSC_DIR is '${PETSC_DIR}' and PETSC_ARCH is '${PETSC_ARCH}', "
                        "but there is no lib/pkgconfig/PETSc.pc below them.")
  endif()
  set(ENV{PKG_CONFIG_PATH} "${PETSC_PC_DIR}:$ENV{PKG_CONFIG_PATH}")
endif()
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18 petsc>=3.18)
