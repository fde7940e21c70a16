#if BACKHEAT_CATCH_VERSION == 2
#define CATCH_CONFIG_RUNNER
#else
#include <catch2/catch_session.hpp>
#endif

#include "parallel/communicator.hpp"
#include "parallel/runtime.hpp"
#include "support/catch.hpp"

int main(int argc, char** argv) {
  Catch::Session session;
#if BACKHEAT_CATCH_VERSION != 2
  // Each rank would shuffle the cases in its own way.
  session.configData().runOrder = Catch::TestRunOrder::Declared;
#endif
  // A process that has started MPI cannot call mpirun.
  if (std::string_view(argv[0]).ends_with("test_examples")) {
    return session.run(argc, argv);
  }
  const backheat::Runtime runtime;
  const int status = session.run(argc, argv);
  return backheat::Communicator::world().max(status);
}
