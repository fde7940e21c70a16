#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <vector>

#include "algebra/dense.hpp"
#include "case/value.hpp"
#include "parallel/communicator.hpp"

namespace backheat {

/// The piece of space over which an unknown has one value: a face, a cell, a zone or a group.
struct ParameterCell {
  Point position{};
  double measure = 1.0;
  std::int64_t id = 0;  ///< the same on any number of ranks; rows of results are in its order
};

/// Two parameter cells that touch. Each pair is listed from both ends.
struct Link {
  std::int32_t site = 0;
  std::int32_t other = 0;  ///< among the parameter cells of `other_rank`
  int other_rank = 0;
  double area = 1.0;  ///< of their common side
  double distance = 1.0;
};

/// One unknown of the case, or one group's share of it under `each`. Its values run over parameter
/// cells, then times, then temperatures (fastest).
struct UnknownPart {
  Value value;        ///< as the case gives it; value.origin.key is its PATH
  std::string group;  ///< empty without `each`
  /// A field's parameter cells are spread over the ranks. Every rank has all the parameter cells of
  /// any other part, and the root owns its values.
  bool distributed = false;
  int dimension = 0;  ///< of the space over which it varies; 0 if it has one site
  std::vector<ParameterCell> parameter_cells;
  std::vector<Link> links;
  std::vector<double> times;  ///< knots; empty if it does not vary so
  std::vector<double> temperatures;
  /// Where it acts, for drawing: mesh blocks, and the site of each of their local elements.
  std::vector<int> blocks;
  std::vector<std::vector<std::int32_t>> cell_of_element;

  // Set by Unknowns::add.
  std::size_t local_offset = 0;
  std::size_t owned_offset = 0;
  std::size_t owned_count = 0;
  std::int64_t total_count = 0;

  const std::string& path() const { return value.origin.key; }
  /// An uncertain input is a part with one value, its departure from the stated one. It stays zero.
  bool is_uncertain_input() const { return !value.unknown; }
  bool has_prior() const { return value.unknown && value.unknown->prior_deviation; }
  std::size_t time_count() const { return std::max<std::size_t>(1, times.size()); }
  std::size_t temperature_count() const { return std::max<std::size_t>(1, temperatures.size()); }
  std::size_t per_cell() const { return time_count() * temperature_count(); }
  std::size_t local_count() const { return parameter_cells.size() * per_cell(); }
  double guess(std::size_t index) const;
  /// A number for one of its values that is the same on any number of ranks.
  std::uint64_t identity(std::size_t index) const;
};

/// Every unknown of a case, and two layouts of their values in SI. The owned layout holds each
/// value on one rank, and is what methods work on. The local layout holds what a rank's physics
/// reads, so shared values are on every rank; it also has slots for the outputs of controllers.
class Unknowns {
 public:
  explicit Unknowns(Communicator comm) : comm_(comm) {}

  /// Collective. A part that is there already (the same path and group) is shared.
  const UnknownPart& add(UnknownPart part);
  /// Returns the first of `count` new local slots that no method sees.
  std::size_t reserve_slots(std::size_t count);

  Communicator comm() const { return comm_; }
  const std::deque<UnknownPart>& parts() const { return parts_; }
  /// Null if there is none.
  const UnknownPart* find(const std::string& path, const std::string& group = "") const;
  std::size_t owned_size() const { return owned_size_; }
  std::size_t local_size() const { return local_size_; }
  /// Values to be found, over all ranks. Uncertain inputs do not count.
  std::int64_t sought_count() const;

  /// A number for each owned value that does not depend on the partition.
  std::vector<std::int64_t> keys() const;

  Vector guess() const;
  /// Owned to local, and its transpose. Collective.
  Matrix to_local(const Matrix& owned) const;
  Vector to_local(const Vector& owned) const { return to_local(Matrix(owned)).values(); }
  Matrix to_owned(const Matrix& local) const;
  /// Standard normal owned columns that are the same on any number of ranks.
  Matrix random(std::uint64_t seed, std::size_t columns) const;

 private:
  Communicator comm_;
  std::deque<UnknownPart> parts_;
  std::size_t owned_size_ = 0;
  std::size_t local_size_ = 0;
  std::vector<std::size_t> shared_;  // the local places of the values that every rank holds
};

/// The knots of a history from 0 to `end`, for `time = N` or `time = "samples"`.
std::vector<double> time_knots(const Value& value, double end, std::span<const double> samples);

}  // namespace backheat
