#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include "parallel/communicator.hpp"
#include "parallel/runtime.hpp"

int main(int argc, char** argv) {
  const backheat::Runtime runtime({});
  const int status = Catch::Session().run(argc, argv);
  return backheat::Communicator::world().max(status);
}
