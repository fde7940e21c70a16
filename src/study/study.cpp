#include "study/study.hpp"

#include "case/radiant_sections.hpp"
#include "mesh/files.hpp"
#include "study/backend.hpp"
#include "study/operations.hpp"

namespace backheat {
namespace {

void turn_cache_off(Case& setup) {
  for (auto& enclosure : setup.enclosures) {
    auto copy = std::make_shared<EnclosureSection>(*enclosure);
    copy->cache = false;
    enclosure = copy;
  }
  for (Case& experiment : setup.experiments) turn_cache_off(experiment);
}

}  // namespace

Study::Study(const CaseSource& source, Communicator comm, const StudyOptions& options)
    : comm_(comm), log_(comm, options.sink) {
  const Stopwatch watch;
  comm.together([&] { setup_ = read_case(source); });
  reading_seconds_ = watch.seconds();
  if (!options.uses_cache) turn_cache_off(setup_);
  for (const std::string& warning : setup_.warnings) log_.warn(warning);
  first_log_ = log_;
}

Study::~Study() = default;

Backend& Study::backend() {
  if (!backend_) backend_ = make_backend(setup_, comm_, log_);
  return *backend_;
}

Model& Study::model() { return backend().model(); }
std::int64_t Study::node_count() { return backend().node_count(); }
double Study::memory_estimate() { return backend().memory_estimate(); }

Results Study::run(const RunOptions& options) {
  Log log = first_log_;
  return run_case(setup_, options, reading_seconds_, comm_, log);
}

void Study::check(bool with_gradient) { check_case(setup_, with_gradient, comm_, log_); }

Placement Study::place_sensors() { return backheat::place_sensors(setup_, comm_, log_); }

void Study::prepare_mesh(const std::filesystem::path& file) {
  if (setup_.stack) Origin{setup_.file.string()}.fail("a stack has no mesh file to prepare");
  if (file.extension() != ".h5")
    Origin{file.string()}.fail("a prepared mesh's name must end in .h5");
  backheat::prepare_mesh(setup_, comm_, file);
}

}  // namespace backheat
