#include "study/study.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "case/node.hpp"
#include "stack/accepted_keys.hpp"
#include "study/slab.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat::test {
namespace {

namespace fs = std::filesystem;

CaseSource slab_with(std::vector<std::string> overrides, const std::string& solver) {
  overrides.push_back("stack.solver=" + solver);
  return {.overrides = std::move(overrides), .text = slab};
}

// Runs some work in an empty folder. Returns what it printed, and the names of the files it left.
std::string traces_of(const std::function<void()>& work) {
  const Scratch printed(Communicator::self());
  const Scratch folder;
  const fs::path home = fs::current_path();
  fs::current_path(folder.path());
  std::fflush(nullptr);
  const std::array kept{dup(STDOUT_FILENO), dup(STDERR_FILENO)};
  const int file = open((printed.path() / "out").c_str(), O_WRONLY | O_CREAT, 0600);
  dup2(file, STDOUT_FILENO);
  dup2(file, STDERR_FILENO);
  std::string traces;
  try {
    work();
  } catch (const std::exception& error) {
    traces = error.what();
  }
  std::fflush(nullptr);
  dup2(kept[0], STDOUT_FILENO);
  dup2(kept[1], STDERR_FILENO);
  for (const int descriptor : {file, kept[0], kept[1]}) close(descriptor);
  fs::current_path(home);
  std::ifstream stream(printed.path() / "out");
  traces.append(std::istreambuf_iterator<char>(stream), {});
  for (const fs::path& entry : fs::directory_iterator(folder.path())) traces += entry.string();
  return traces;
}

struct Lines final : LogSink {
  void write(const std::string& line) override { text += line + "\n"; }
  std::string text;
};

}  // namespace

TEST_CASE("A study of a string prints nothing and writes nothing", "[parallel]") {
  const std::string solver = GENERATE("spectral", "finite-element");
  Results results;
  CHECK(traces_of([&] {
          results = Study(slab_with(seeking_conductivity, solver), Communicator::world()).run();
        }).empty());
  CHECK(results.converged);
  CHECK(results.solver == solver);
  REQUIRE(results.unknowns.size() == 1);
  CHECK(results.unknowns[0].value == Approx(20.0).epsilon(1e-5));
  // k = 10 / rise, so 1 mK in 0.5 K is 0.04 W/(m K).
  CHECK(results.unknowns[0].bar.deviation == Approx(0.04).epsilon(1e-3));

  // The fields outlive the study.
  const Vector& field = results.snapshots.snapshots().at(0).nodal.at(0).values;
  CHECK(field.size() == results.snapshots.mesh().points.size());
  const double hottest = field.empty() ? 0.0 : std::ranges::max(field);
  CHECK(Communicator::world().max(hottest) == Approx(300.5).margin(1e-4).epsilon(0));

  CHECK_THAT(traces_of([] { std::puts("seen"); }), Contains("seen"));
}

TEST_CASE("Studies can be run again, and side by side", "[parallel]") {
  const Communicator comm = Communicator::world();
  Study transient(
      slab_with({"time.end=100 s", "time.initial=300 K", "material.slab.heat_capacity=1e6"},
                "auto"),
      comm);
  Study steady(slab_with({"boundary.slab_top.power=2"}, "finite-element"), comm);
  const Results first = transient.run();
  const Results other = steady.run();
  const Results again = transient.run();
  CHECK(first.sensors.at(0).values.at(0) == Approx(301.0).margin(1e-4).epsilon(0));
  CHECK(other.sensors.at(0).values.at(0) == Approx(302.0).margin(1e-8).epsilon(0));
  CHECK(again.counts.at("steps") == first.counts.at("steps"));
  CHECK(again.table(sensors_table).find("top")->numbers ==
        first.table(sensors_table).find("top")->numbers);
}

TEST_CASE("A study's model gives predictions and derivatives, whatever is run", "[parallel]") {
  Study study(slab_with(seeking_conductivity, GENERATE("spectral", "finite-element")),
              Communicator::world());
  Model& model = study.model();
  const Vector guess = model.unknowns().guess();
  const Vector predictions = model.predict(guess);
  study.run();
  const Matrix slopes = model.apply(Matrix(Vector(guess.size(), 1.0)));
  if (!model.comm().is_root()) return;
  CHECK(predictions.at(0) == Approx(302.0).margin(1e-8).epsilon(0));
  CHECK(slopes(0, 0) == Approx(-10.0 / 25.0).epsilon(1e-6));
}

TEST_CASE("A study speaks to its sink, and writes where it is asked to", "[parallel]") {
  const Scratch scratch;
  Lines lines;
  Study study(slab_with({}, "finite-element"), Communicator::world(), {.sink = &lines});
  study.run({.folder = scratch.path() / "out"});
  for (const char* name : {"summary.json", "sensors.csv", "report.html", "fields.xdmf"}) {
    CHECK(fs::exists(scratch.path() / "out" / name));
  }
  CHECK((lines.text.find("total power: 1 W") != std::string::npos) ==
        Communicator::world().is_root());
}

TEST_CASE("A study throws bad input, and returns a search that fell short", "[parallel]") {
  const Communicator comm = Communicator::world();
  CHECK_THROWS_WITH(Study({.file = "mine.toml", .text = slab + "colour = 3\n"}, comm),
                    Contains("mine.toml:16: sensor.top.colour"));
  std::vector<std::string> cut_short = seeking_conductivity;
  cut_short.emplace_back("inverse.max_iterations=1");
  const Results results = Study(slab_with(cut_short, "spectral"), comm).run();
  CHECK_FALSE(results.converged);
  CHECK_THAT(results.failure, Contains("did not converge"));
  CHECK(results.unknowns.at(0).value > 5.0);
}

TEST_CASE("The spectral solver refuses a key that it has never heard of") {
  Case setup = read_case(slab_with({}, "spectral"));
  require_spectral_keys(setup);
  for (const std::vector<std::string>& path :
       std::vector<std::vector<std::string>>{{},
                                             {"output"},
                                             {"material", "slab"},
                                             {"boundary", "slab_top"},
                                             {"stack", "layer", "slab"}}) {
    Case changed = setup;
    const auto document = std::make_shared<Node>(*setup.document);
    Node* table = document.get();
    for (const std::string& name : path) table = table->find(name);
    table->add("novelty", Node(1.0));
    changed.document = document;
    CHECK_THROWS_WITH(require_spectral_keys(changed), Contains("novelty"));
  }
}

}  // namespace backheat::test
