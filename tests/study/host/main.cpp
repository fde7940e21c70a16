// A host that owns MPI, and lends some of its ranks to backheat more than once.
#include <petscsys.h>

#include <cmath>
#include <cstdio>

#include "parallel/runtime.hpp"
#include "study/slab.hpp"
#include "study/study.hpp"

namespace {

using namespace backheat;

// By finite elements, so that SNES, TAO and the types that we register with them all run.
bool finds_the_conductivity(MPI_Comm ranks) {
  const Runtime runtime({}, ranks);
  CaseSource source{.overrides = test::seeking_conductivity, .text = test::slab};
  source.overrides.emplace_back("stack.solver=finite-element");
  const Results results = Study(source, Communicator(ranks)).run();
  return results.converged && std::abs(results.unknowns.at(0).value - 20.0) < 1e-3;
}

int failures = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::printf("FAILED: %s\n", what);
  ++failures;
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  const Communicator world = Communicator::world();
  MPI_Comm some = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world.is_root() ? MPI_UNDEFINED : 1, 0, &some);
  if (some != MPI_COMM_NULL) {
    expect(finds_the_conductivity(some), "a study on some of the ranks");
    expect(PetscInitializeCalled == PETSC_FALSE, "PETSc ends with the Runtime that started it");
    expect(finds_the_conductivity(some), "a second Runtime");
    MPI_Comm_free(&some);
  }

  PETSC_COMM_WORLD = MPI_COMM_WORLD;
  expect(PetscInitializeNoArguments() == 0, "the host starts PETSc");
  expect(finds_the_conductivity(MPI_COMM_WORLD), "a study in the host's PETSc");
  expect(PetscInitializeCalled == PETSC_TRUE, "the host's PETSc goes on");
  expect(PetscFinalize() == 0, "the host ends PETSc");

  const int all_failures = world.sum(failures);
  MPI_Finalize();
  return all_failures == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::printf("FAILED: %s\n", error.what());
  MPI_Abort(MPI_COMM_WORLD, 1);
}
