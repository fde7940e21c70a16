#pragma once

#include <array>
#include <vector>

#include "model/model.hpp"

namespace backheat {

/// The parameter cells of one adaptive part, and the zone of each. Every rank has the whole of it.
struct Partition {
  struct Cell {
    std::int64_t id = 0;
    Point position{};
    Point place{};  ///< the coordinates that cuts go by: the position, or the indices in a grid
    double measure = 0.0;
    std::size_t zone = 0;
  };

  const UnknownPart* part = nullptr;
  std::vector<Cell> cells;         ///< by rising id
  std::vector<std::size_t> owned;  ///< the cell of each site whose values this rank owns
  std::size_t zone_count = 1;

  /// One zone. Collective.
  static Partition whole(const UnknownPart& part, Communicator comm);
  /// An owned vector's values for this part, with a column for each cell. Collective.
  Matrix gathered(const Vector& values, Communicator comm) const;
};

/// A model whose adaptive parts have one value, or one history, for each zone.
class ZonedModel final : public Model {
 public:
  ZonedModel(Model& fine, std::vector<Partition> partitions);

  const Unknowns& unknowns() const override { return unknowns_; }
  const Data& data() const override { return fine_.data(); }
  Vector predict(const Vector& values) override;
  Matrix apply(const Matrix& directions) override { return fine_.apply(spread(directions)); }
  Matrix apply_transpose(const Matrix& weights) override {
    return sum_by_zone(fine_.apply_transpose(weights));
  }
  void set_accuracy(double relative) override { fine_.set_accuracy(relative); }
  bool is_linear() const override { return fine_.is_linear(); }
  double column_cost() const override { return fine_.column_cost(); }
  bool adapt() override { return fine_.adapt(); }

  const std::vector<Partition>& partitions() const { return partitions_; }
  /// Gives each site its zone's values. Collective.
  Matrix spread(const Matrix& zoned) const;
  /// Its transpose. Collective.
  Matrix sum_by_zone(const Matrix& fine) const;
  /// The mean of each zone's parameter cells. Collective.
  Vector means(const Vector& fine) const;

 private:
  Model& fine_;
  std::vector<Partition> partitions_;
  Unknowns unknowns_;
  std::vector<std::size_t> sources_;  // the local zoned place of each owned fine value
};

}  // namespace backheat
