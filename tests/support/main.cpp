#if BACKHEAT_CATCH_VERSION == 2
#define CATCH_CONFIG_RUNNER
#else
#include <catch2/catch_session.hpp>
#endif

#include "parallel/communicator.hpp"
#include "parallel/runtime.hpp"
#include "support/catch.hpp"

int main(int argc, char** argv) {
  // A process that has started MPI cannot call mpirun.
  if (std::string_view(argv[0]).ends_with("test_examples")) {
    return Catch::Session().run(argc, argv);
  }
  const backheat::Runtime runtime({});
  const int status = Catch::Session().run(argc, argv);
  return backheat::Communicator::world().max(status);
}
