// The build lists the functions of laws/, by file name. That order is the order of their unknowns
// and their accounts, which checkpoints rely on.
#include <type_traits>

#include "physics/builder.hpp"

namespace backheat {

// NOLINTBEGIN(bugprone-macro-parentheses)
#define BACKHEAT_LAW(name, Kind) void name(Builder&, const Kind&, const Region&);
#include "physics/law_list.inc"
#undef BACKHEAT_LAW

namespace {

template <class Given>
void add_laws_of(Builder& builder, const Given& section, const Region& region) {
#define BACKHEAT_LAW(name, Kind) \
  if constexpr (std::is_same_v<Kind, Given>) name(builder, section, region);
#include "physics/law_list.inc"
#undef BACKHEAT_LAW
}
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace

void add_laws(Builder& builder, const BoundarySection& section, const Region& region) {
  add_laws_of(builder, section, region);
}

void add_laws(Builder& builder, const SourceSection& section, const Region& region) {
  add_laws_of(builder, section, region);
}

}  // namespace backheat
