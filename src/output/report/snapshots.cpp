#include "output/report/snapshots.hpp"

#include <algorithm>
#include <cmath>

#include "case/case.hpp"

namespace backheat {
namespace {

constexpr int most_snapshots = 6;

}  // namespace

Snapshots::Snapshots(const Case& setup, std::shared_ptr<const Mesh> mesh)
    : mesh_(setup.output.report ? std::move(mesh) : nullptr),
      is_sweep_(!setup.inverse.sweep.empty()) {
  if (is_sweep_) {
    start_ = setup.inverse.sweep.front();
    end_ = setup.inverse.sweep.back();
  } else if (setup.time) {
    end_ = setup.time->end;
    start_ = end_ / most_snapshots;
  }
}

// From 0 at `start_` to most_snapshots - 1 at `end_`.
int Snapshots::period_of(double time) const {
  if (end_ == start_) return 0;
  return static_cast<int>(
      std::floor((most_snapshots - 1) * (time - start_) / (end_ - start_) + 1e-6));
}

bool Snapshots::wants(double time, bool is_last) const {
  if (mesh_ == nullptr) return false;
  // Every design of a sweep is the last moment of its own solve.
  if (snapshots_.empty() || (is_last && !is_sweep_)) return true;
  return period_of(time) > period_of(snapshots_.back().time.value_or(start_));
}

void Snapshots::keep(const FieldSet& snapshot) {
  if (mesh_ == nullptr) return;
  // The initial state is kept only in case the run gets no further.
  if (!snapshots_.empty()) {
    const int last = period_of(snapshots_.back().time.value_or(start_));
    if (last < 0 || last >= period_of(snapshot.time.value_or(start_))) snapshots_.pop_back();
  }
  const std::size_t experiments = std::min<std::size_t>(snapshot.nodal.size(), most_snapshots);
  FieldSet kept{snapshot.time,
                {snapshot.nodal.begin(), snapshot.nodal.begin() + experiments},
                {snapshot.body.name, snapshot.body.blocks},
                snapshot.patches};
  for (const Field& field : snapshot.body.fields) {
    if (field.name == "liquid_fraction") kept.body.fields.push_back(field);
  }
  snapshots_.push_back(std::move(kept));
}

}  // namespace backheat
