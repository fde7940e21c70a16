#include "parallel/runtime.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "parallel/error.hpp"
#include "parallel/memory.hpp"
#include "parallel/petsc.hpp"

namespace backheat {
namespace {

// Ranks already fill the cores. CHOLMOD asks OpenMP for four threads whatever the environment
// says, so parallel regions are switched off rather than sized.
void use_one_thread() {
  const auto call = [](const char* name, int argument) {
    if (void* function = dlsym(RTLD_DEFAULT, name)) {
      reinterpret_cast<void (*)(int)>(function)(argument);
    }
  };
  call("openblas_set_num_threads", 1);
  call("omp_set_num_threads", 1);
  call("omp_set_max_active_levels", 0);
}

// Enough for most runs, whose pages can then be large from the start.
constexpr double usual_heap_bytes = 1.5e9;

void prepare_process() {
  keep_freed_memory();
  if (is_launched()) return;
  // A process on its own needs neither Open MPI's daemon nor its search for fast networks.
  setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  setenv("OMPI_MCA_pml", "ob1", 0);
}

}  // namespace

bool is_launched() {
  constexpr std::array names{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"};
  return std::ranges::any_of(names, [](const char* name) { return std::getenv(name) != nullptr; });
}

Runtime::Runtime(const std::vector<std::string>& petsc_options, MPI_Comm ranks)
    : words_{"backheat", "-no_signal_handler"}, owns_petsc_(PetscInitializeCalled == PETSC_FALSE) {
  int has_host = 0;
  int is_over = 0;
  MPI_Initialized(&has_host);
  MPI_Finalized(&is_over);
  if (is_over != 0) {
    throw Error("MPI has ended, and cannot start again; keep one Runtime for all studies");
  }
  if (has_host == 0) prepare_process();
  words_.insert(words_.end(), petsc_options.begin(), petsc_options.end());
  for (std::string& word : words_) arguments_.push_back(word.data());
  arguments_.push_back(nullptr);
  int count = static_cast<int>(words_.size());
  char** arguments = arguments_.data();
  if (owns_petsc_) {
    if (has_host != 0) PETSC_COMM_WORLD = ranks;
    check(PetscInitialize(&count, &arguments, nullptr, nullptr));
  } else if (!petsc_options.empty()) {
    check(PetscOptionsInsert(nullptr, &count, &arguments, nullptr));
  }
  check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  if (has_host != 0) return;
  use_one_thread();
  expect_memory(usual_heap_bytes);
}

Runtime::~Runtime() {
  PetscPopErrorHandler();
  if (owns_petsc_) PetscFinalize();
}

}  // namespace backheat
