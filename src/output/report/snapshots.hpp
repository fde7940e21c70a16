#pragma once

#include <vector>

#include <memory>
#include "output/fields.hpp"

namespace backheat {

struct Case;

/// The few snapshots of a run that its report draws. Each rank keeps its own share.
class Snapshots {
 public:
  Snapshots() = default;
  Snapshots(const Case& setup, std::shared_ptr<const Mesh> mesh);

  /// Whether a moment is worth a snapshot: those kept are spread evenly over the run.
  bool wants(double time, bool is_last) const;
  /// Keeps what is drawn of a snapshot that was wanted.
  void keep(const FieldSet& snapshot);

  const Mesh& mesh() const { return *mesh_; }
  const std::vector<FieldSet>& snapshots() const { return snapshots_; }

 private:
  int period_of(double time) const;

  std::shared_ptr<const Mesh> mesh_;  // null if none are kept
  double start_ = 0.0;
  double end_ = 0.0;
  bool is_sweep_ = false;
  std::vector<FieldSet> snapshots_;
};

}  // namespace backheat
