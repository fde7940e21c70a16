#include "output/table_kind.hpp"

#include <array>

namespace backheat {

// NOLINTBEGIN(bugprone-macro-parentheses,readability-redundant-declaration)
#define BACKHEAT_TABLE(name) extern const TableKind name;
#include "output/table_list.inc"
#undef BACKHEAT_TABLE

std::span<const TableKind* const> table_kinds() {
  static constexpr std::array all{
#define BACKHEAT_TABLE(name) &name,
#include "output/table_list.inc"
#undef BACKHEAT_TABLE
  };
  return all;
}
// NOLINTEND(bugprone-macro-parentheses,readability-redundant-declaration)

}  // namespace backheat
