#include "support/expect.hpp"

using namespace backheat::test;
namespace fs = std::filesystem;

namespace {

// A copy, since a run writes beside what it reads.
void copy_fixtures(const Folder& folder) {
  fs::copy(fs::path(BACKHEAT_SOURCE_DIR) / "tests/fixtures/format-1", folder.path(),
           fs::copy_options::recursive);
}

Ran resume(const Folder& folder, const std::string& name, int ranks) {
  const fs::path results = folder.path() / (name + "-stopped");
  Ran ran = ended(backheat::test::backheat(
      {"run", folder.path() / (name + ".toml"), "-o", results, "--resume"}, ranks));
  CHECK(ran.says("going on from the checkpoint"));
  ran.results = results;
  return ran;
}

}  // namespace

TEST_CASE("A stored case, on its prepared mesh, still gives its stored result") {
  const Folder folder;
  copy_fixtures(folder);
  const Ran stored{0, "", nullptr, folder.path() / "forward-finished"};
  const Csv before = stored.csv("sensors.csv");
  for (const Ran& now :
       {ended(run_case(stored.results / "case.resolved.toml")), resume(folder, "forward", 2)}) {
    const Csv after = now.csv("sensors.csv");
    for (const std::string& heading : before.headings)
      check_near(after.numbers(heading), before.numbers(heading), 1e-6);
    for (const char* key :
         {"/format", "/dofs", "/temperature/max", "/sensors/far", "/energy/stored"}) {
      CHECK(now.number(key) == Approx(stored.number(key)).epsilon(1e-8));
    }
  }
  // A new run takes the place of a stored result.
  ended(backheat::test::backheat({"run", folder.path() / "forward.toml", "-o", stored.results}));
}

TEST_CASE("A stored search goes on, with a stored result as its data") {
  const Folder folder;
  copy_fixtures(folder);
  CHECK(resume(folder, "search", 1).number("/unknowns/interface.joint.resistance/value") ==
        Approx(0.5).epsilon(1e-5));
}
