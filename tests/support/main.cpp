#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include "parallel/communicator.hpp"
#include "parallel/runtime.hpp"

int main(int argc, char** argv) {
  // A process that has started MPI cannot call mpirun.
  if (std::string_view(argv[0]).ends_with("test_examples")) {
    return Catch::Session().run(argc, argv);
  }
  const backheat::Runtime runtime({});
  const int status = Catch::Session().run(argc, argv);
  return backheat::Communicator::world().max(status);
}
