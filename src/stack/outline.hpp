#pragma once

#include <string>
#include <vector>

#include "case/case.hpp"
#include "case/stack.hpp"
#include "physics/builder.hpp"

namespace backheat {

/// Something in a case that the spectral solver cannot do. Finite elements may.
class SpectralLack : public InputError {
 public:
  /// `what` follows "it cannot take".
  SpectralLack(const Origin& origin, const std::string& what);
  /// The key and what it asks for.
  const std::string& reason() const { return reason_; }

 private:
  std::string reason_;
};

/// A level rectangle of a surface, between two layers or with nothing (-1) on one side.
struct Piece {
  Rectangle area;
  double z = 0.0;
  int upper = -1;
  int lower = -1;
  bool is_interface = false;

  /// The layer whose cells stand for it.
  int layer() const { return upper >= 0 ? upper : lower; }
};

/// A stack's groups, by the same names and rules as for finite elements. Not collective.
class StackOutline {
 public:
  explicit StackOutline(const Case& setup);

  const StackSection& stack() const { return stack_; }
  std::vector<Region> regions(const Origin& origin, const Selection& selection, Wanted wanted,
                              bool each) const;
  std::vector<Region> regions(const Section& section, Wanted wanted) const {
    return regions(section.origin, section.on, wanted, section.each);
  }
  /// The layers of a region of volumes. None if it is a surface.
  std::vector<int> layers_of(const Region& region) const;
  /// Throws SpectralLack if some of it is not level.
  std::vector<Piece> pieces_of(const Region& region, const Origin& origin) const;
  /// Of every [interface].
  std::vector<Piece> interfaces() const;
  /// Lengths below this are rounding.
  double slack() const { return 1e-9 * stack_.layers.back().outline.longer_side(); }

 private:
  int layer_of(int block) const;

  const StackSection& stack_;
  Mesh mesh_;
};

}  // namespace backheat
