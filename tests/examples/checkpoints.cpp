#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <fstream>
#include <functional>
#include <random>
#include <thread>

#include "support/expect.hpp"

using namespace backheat::test;
namespace fs = std::filesystem;

namespace {

using Words = std::vector<std::string>;

Words run_into(const std::string& example, const fs::path& folder, Words overrides) {
  Words words{"run", example_path(example), "-o", folder, "--resume"};
  overrides.emplace_back("output.checkpoint_interval=0");
  for (const std::string& assignment : overrides) words.insert(words.end(), {"--set", assignment});
  return words;
}

// Starts a run, sends it a signal once `is_time` holds, and returns how it ended.
int interrupt(const Words& arguments, int ranks, int signal, const std::function<bool()>& is_time) {
  Words words = command_for(arguments, ranks);
  std::vector<char*> pointers;
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  const pid_t child = fork();
  if (child == 0) {
    const int nowhere = open("/dev/null", O_RDWR);
    for (int stream = 0; stream < 3; ++stream) dup2(nowhere, stream);
    execv(pointers[0], pointers.data());
    _exit(127);
  }
  int status = 0;
  bool is_sent = false;
  while (waitpid(child, &status, WNOHANG) == 0) {
    if (!is_sent && is_time()) is_sent = kill(child, signal) == 0;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

// Counts the checkpoints that a run writes.
std::function<bool()> after_checkpoints(const fs::path& folder, int count) {
  return [file = folder / "checkpoint.h5", count, last = fs::file_time_type::min()]() mutable {
    std::error_code absent;
    const fs::file_time_type written = fs::last_write_time(file, absent);
    if (!absent && std::exchange(last, written) != written) --count;
    return count <= 0;
  };
}

Ran finish(const Words& arguments, const fs::path& folder, int ranks) {
  Ran ran = ended(backheat::test::backheat(arguments, ranks));
  ran.results = folder;
  CHECK_FALSE(fs::exists(folder / "checkpoint.h5"));
  return ran;
}

void check_same(const Ran& resumed, const Ran& unbroken, const std::string& file, double share) {
  const Csv have = resumed.csv(file);
  const Csv want = unbroken.csv(file);
  REQUIRE(have.headings == want.headings);
  for (const std::string& heading : want.headings) {
    INFO(file << ": " << heading);
    const std::vector<double> values = have.numbers(heading);
    const std::vector<double> references = want.numbers(heading);
    REQUIRE(values.size() == references.size());
    double largest = 0.0;
    double gap = 0.0;
    for (std::size_t k = 0; k < values.size(); ++k) {
      largest = std::max(largest, std::abs(references[k]));
      gap = std::max(gap, std::abs(values[k] - references[k]));
    }
    CHECK(gap <= share * largest);
  }
}

std::size_t snapshots_in(const Ran& ran) {
  const std::string index = read_text(ran.results / "fields.xdmf");
  std::size_t count = 0;
  for (std::size_t at = 0; (at = index.find("<Time ", at)) != std::string::npos; ++at) ++count;
  return count;
}

const Words plate{"mesh.parameters={zone_cells=4,layers=4}",
                  "time.step={}",
                  "time.tolerance=2e-3",
                  "controller.loops.ki=500",
                  "output.interval=1",
                  "sensor.zones.time_constant=0.3",
                  R"(sensor.mean.measured="350 K")"};

}  // namespace

TEST_CASE(
    "A transient under a controller with lagged sensors stops on 2 ranks and goes on with 3") {
  const Ran unbroken = ended(run_example("heating-plate", plate));
  const Folder folder;
  const Words command = run_into("heating-plate", folder.path(), plate);
  REQUIRE(interrupt(command, 2, SIGUSR1, after_checkpoints(folder.path(), 8)) == 75);

  Words other = command;
  other.insert(other.end(), {"--set", "controller.loops.ki=600"});
  CHECK(
      ended(backheat::test::backheat(other), 2).says("controller.loops.ki was 500 and is now 600"));

  const Ran resumed = finish(command, folder.path(), 3);
  CHECK(resumed.number("/counts/steps") < unbroken.number("/counts/steps") - 8);
  for (const char* file : {"sensors.csv", "actuators.csv", "sensors/surface.csv", "fit.csv"}) {
    check_same(resumed, unbroken, file, 1e-7);
  }
  CHECK(snapshots_in(resumed) == snapshots_in(unbroken));
  CHECK(resumed.number("/energy/stored") ==
        Approx(unbroken.number("/energy/stored")).epsilon(1e-8));
  check_near(resumed.numbers("/controllers/loops/overshoot"),
             unbroken.numbers("/controllers/loops/overshoot"), 1e-5);
}

TEST_CASE("An inversion stops on 2 ranks and goes on with 3") {
  const Words die{"mesh.parameters={size=0.07,die_layers=2,spreader_layers=4}"};
  const Ran unbroken = ended(run_example("die-attach-voids", die));
  const Folder folder;
  const Words command = run_into("die-attach-voids", folder.path(), die);
  REQUIRE(interrupt(command, 2, SIGUSR1, after_checkpoints(folder.path(), 3)) == 75);
  const Ran resumed = finish(command, folder.path(), 3);
  CHECK_FALSE(resumed.says("iteration   1 "));
  CHECK(resumed.number("/fit/iterations") == unbroken.number("/fit/iterations"));
  check_same(resumed, unbroken, "unknowns/interface.bond.resistance.csv", 1e-4);
}

TEST_CASE("A search by one of TAO's own types stops on 2 ranks and goes on with 1") {
  const Folder folder;
  Words command = run_into("die-attach-voids-stack", folder.path(), {"inverse.error_bars=false"});
  command.insert(command.end(), {"--", "-tao_type", "bntr"});
  REQUIRE(interrupt(command, 2, SIGUSR1, after_checkpoints(folder.path(), 3)) == 75);
  const Ran resumed = finish(command, folder.path(), 1);
  CHECK_FALSE(resumed.says("iteration   1 "));
  CHECK(resumed.json("/fit/method") == "\"bntr\"");
  CHECK(resumed.number("/fit/chi2_reduced") == Approx(1.0).epsilon(0.05));
}

TEST_CASE("A resumed search by L-BFGS ends at the weight of an unbroken one") {
  const Words lbfgs{"inverse.method=lbfgs", "output={fields=false,report=false}"};
  const Ran unbroken = ended(run_example("beck-triangle", lbfgs));
  const Folder folder;
  const Words command = run_into("beck-triangle", folder.path(), lbfgs);
  REQUIRE(interrupt(command, 1, SIGUSR1, after_checkpoints(folder.path(), 9)) == 75);
  const Ran resumed = finish(command, folder.path(), 1);
  CHECK(resumed.number("/fit/weight") == Approx(unbroken.number("/fit/weight")).epsilon(1e-6));
}

TEST_CASE("Markov chains stop on 2 ranks and go on with 1, without a second search") {
  const Words sampled{"inverse={posterior='sample',samples=800}",
                      "boundary.heated.heat_flux={guess=0,time=4}",
                      "output={fields=false,report=false}"};
  const Ran unbroken = ended(run_example("beck-triangle", sampled));
  const Folder folder;
  const Words command = run_into("beck-triangle", folder.path(), sampled);
  const int searching = static_cast<int>(unbroken.number("/fit/iterations")) + 2;
  REQUIRE(interrupt(command, 2, SIGUSR1, after_checkpoints(folder.path(), searching + 2)) == 75);
  const Ran resumed = finish(command, folder.path(), 1);
  CHECK_FALSE(resumed.says("iteration "));
  check_same(resumed, unbroken, "samples.csv", 1e-4);
}

TEST_CASE("A run that is killed at any moment goes on to the unbroken answer") {
  const Ran unbroken = ended(run_example("heating-plate", plate));
  std::mt19937 random(20);
  int kills = 0;
  while (kills < 20) {
    const Folder folder;
    const Words command = run_into("heating-plate", folder.path(), plate);
    // Each attempt lives for a few more checkpoints and a part of the next, however fast the
    // machine.
    for (int code = -1; code != 0; kills += code == -1 ? 1 : 0) {
      const auto has_progressed =
          after_checkpoints(folder.path(), 2 + static_cast<int>(random() % 16));
      const std::chrono::microseconds delay(random() % 4000);
      code = interrupt(command, 1, SIGKILL, [&] {
        const bool is_time = has_progressed();
        if (is_time) std::this_thread::sleep_for(delay);
        return is_time;
      });
      REQUIRE(code <= 0);
    }
    const Ran resumed{0, "", nullptr, folder.path()};
    for (const char* file : {"sensors.csv", "actuators.csv"})
      check_same(resumed, unbroken, file, 1e-7);
    CHECK(snapshots_in(resumed) == snapshots_in(unbroken));
  }
}

TEST_CASE("SIGTERM stops at a checkpoint too, and a damaged one is refused") {
  const Folder folder;
  const Words command = run_into("heating-plate", folder.path(), plate);
  REQUIRE(interrupt(command, 1, SIGTERM, after_checkpoints(folder.path(), 2)) == 75);
  fs::resize_file(folder.path() / "checkpoint.h5", 3000);
  CHECK(ended(backheat::test::backheat(command, 2), 2).says("damaged"));
}

TEST_CASE("A signal is heeded while a search's answer is being recorded") {
  const Words probe{"time.step=1e-3", "output.every=10"};
  const Folder folder;
  const Words command = run_into("beck-triangle", folder.path(), probe);
  REQUIRE(interrupt(command, 1, SIGTERM,
                    [&] { return fs::exists(folder.path() / "fields-000001.h5"); }) == 75);
  const Ran resumed = finish(command, folder.path(), 1);
  const Ran unbroken = ended(run_example("beck-triangle", probe));
  check_same(resumed, unbroken, "sensors.csv", 1e-7);
  CHECK(snapshots_in(resumed) == snapshots_in(unbroken));
}

TEST_CASE("A prepared mesh gives the answer of its source, and a job script quotes its paths") {
  const Folder folder;
  const std::string mesh = folder.path() / "it's a $mesh.h5";
  ended(backheat::test::backheat({"prepare", example_path("nafems-t4"), "-o", mesh}));
  const std::string use = "mesh.file=\"" + mesh + "\"";
  CHECK(ended(run_example("nafems-t4", {use}, 3)).number("/sensors/probe") ==
        Approx(ended(run_example("nafems-t4")).number("/sensors/probe")).epsilon(1e-10));

  // The script is run with a stand-in for srun.
  const fs::path results = folder.path() / "a \"folder\"; of results";
  const Ran job = ended(backheat::test::backheat(
      {"job", example_path("nafems-t4"), "-o", results, "--set", use, "--", "-pc_type", "lu"}));
  CHECK(job.says("-- '-pc_type' 'lu'"));
  CHECK(job.says("#SBATCH --ntasks=1\n"));
  const std::string script = folder.write("job.sh", "srun() { shift; \"$@\"; }\n" + job.output);
  REQUIRE(std::system(("bash " + script + " >/dev/null").c_str()) == 0);
  CHECK(fs::exists(results / "summary.json"));
}
