#include "parallel/memory.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <initializer_list>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace backheat {

void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}

void release_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

// A block that is allocated and freed untouched stays in the heap, with its advice.
void expect_memory([[maybe_unused]] double bytes) {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
  // Where addresses are rationed, none are taken that may not be needed.
  int overcommit = 0;
  std::ifstream("/proc/sys/vm/overcommit_memory") >> overcommit;
  if (overcommit == 2) return;
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY) return;
  }
  const auto size = static_cast<std::size_t>(bytes);
  char* const block = static_cast<char*>(std::malloc(size));
  if (block == nullptr) return;
  const std::size_t lead = reinterpret_cast<std::uintptr_t>(block) % getpagesize();
  madvise(block - lead, size + lead, MADV_HUGEPAGE);
  std::free(block);
#endif
}

}  // namespace backheat
