#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "mesh/mesh.hpp"

namespace backheat {

/// Sets of local nodes that are all coupled with each other, `width` nodes to a set.
struct Cliques {
  std::span<const std::int32_t> nodes;
  std::size_t width = 1;
};

/// Which local nodes are coupled by this rank's elements, as rows with rising columns.
class Pattern {
 public:
  struct Row {
    std::int32_t first = 0;
    std::int32_t count = 0;
  };

  /// `more` holds the couplings that are not within one element, such as those across interfaces.
  Pattern(const Mesh& mesh, const std::vector<Cliques>& more);

  std::size_t rows() const { return rows_.size(); }
  /// The places for entries, of which some may be in no row.
  std::size_t size() const { return columns_.size(); }
  const Row& row(std::size_t index) const { return rows_[index]; }
  std::span<const std::int32_t> columns_of(std::size_t index) const {
    return {columns_.data() + rows_[index].first, static_cast<std::size_t>(rows_[index].count)};
  }
  const std::vector<std::int32_t>& columns() const { return columns_; }
  /// The place of an entry, which must exist.
  std::size_t find(std::int32_t row, std::int32_t column) const;
  /// For element e of a block with n nodes, entry (a, b) is at offsets[(e n + a) n + b] within
  /// its row, if that has at most `longest_row` entries. Empty for the faces of cells, whose few
  /// entries are searched for.
  const std::vector<std::uint8_t>& offsets(int block) const { return offsets_[block]; }
  static constexpr std::int32_t longest_row = 256;

  /// Lays the rows out anew, before any matrix uses them. `columns` holds each row whose place in
  /// `firsts` is not negative, and the others go after it.
  void rearrange(std::vector<std::int32_t> columns, std::span<const std::int32_t> firsts);

 private:
  std::vector<Row> rows_;
  std::vector<std::int32_t> columns_;
  std::vector<std::vector<std::uint8_t>> offsets_;
};

}  // namespace backheat
