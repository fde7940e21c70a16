#include "stack/resolution.hpp"

#include <fmt/format.h>

#include <numeric>

#include "mesh/capacity.hpp"
#include "mesh/stack_mesh.hpp"
#include "stack/cosine_transform.hpp"
#include "stack/transfer.hpp"

namespace backheat {
namespace {

// In cells along the longer side of a layer.
constexpr double plain_cells = 128.0;
constexpr double cells_for_a_map = 256.0;
constexpr double most_cells = 512.0;
// The modes that are followed into a wider layer; finer ones hardly feel the edge of their own.
constexpr double followed_modes = 64.0;
constexpr double cells_across_a_source = 16.0;
// A mode as fine as these cells fades by exp(-8 pi) on its way through a layer.
constexpr double cells_per_thickness = 8.0;

// What a run of layers with one outline asks of its grid.
struct Need {
  void ask_pitch(const Rectangle& outline, double pitch) {
    for (int axis = 0; axis < 2; ++axis) {
      cells[axis] = std::max(cells[axis], std::min(outline.length(axis) / pitch, most_cells));
    }
  }

  std::array<double, 2> cells{8.0, 8.0};
  std::array<int, 2> zones{1, 1};
  std::array<int, 2> pixels{};  // that would span it, of the finest image with data
  bool has_field = false;
  double cover = HUGE_VAL;  // the thinnest layer between a field and a camera; 0 if there is none
  std::optional<std::array<int, 2>> given;
};

void note_values(const Case& setup, const StackOutline& outline, const std::vector<int>& run_of,
                 std::vector<Need>& needs) {
  for_each_surface_value(setup, [&](const Section& section, const Value& value) {
    const bool is_map = value.function.depends_on_position() || value.profile.depends_on_position();
    if (!is_map && (!value.unknown || value.unknown->space == Unknown::Space::uniform)) return;
    const Region all = outline.regions(section.origin, section.on, Wanted::surface, false)[0];
    for (const Piece& piece : outline.pieces_of(all, section.origin)) {
      const Rectangle& whole = outline.stack().layers[piece.layer()].outline;
      Need& need = needs[run_of[piece.layer()]];
      need.has_field |= is_sought_by_cell(value);
      if (is_sought_by_cell(value)) {
        const bool is_under = piece.upper >= 0;
        need.cover =
            std::min(need.cover, is_under ? outline.stack().layers[piece.upper].thickness : 0.0);
      }
      need.ask_pitch(whole,
                     whole.longer_side() /
                         (is_map && !is_sought_by_cell(value) ? cells_for_a_map : plain_cells));
      for (int axis = 0; axis < 2 && value.unknown; ++axis) {
        const int zones = value.unknown->zones[axis];
        const auto both = std::lcm<std::int64_t, std::int64_t>(need.zones[axis], zones);
        need.zones[axis] = both <= most_cells ? static_cast<int>(both) : zones;
      }
    }
  });
}

void note_images(const StackOutline& outline, const PixelCounts& images,
                 const std::vector<int>& run_of, std::vector<Need>& needs) {
  constexpr double most_pixels = 4096.0;
  for (const auto& [sensor, pixels] : images) {
    if (!sensor->has_data()) continue;
    const ImageSpec& image = sensor->image;
    std::array pitch{std::hypot(image.across[0], image.across[1]) / pixels[0],
                     std::hypot(image.down[0], image.down[1]) / pixels[1]};
    if (std::abs(image.across[1]) > std::abs(image.across[0])) std::swap(pitch[0], pitch[1]);
    const Region seen = outline.regions(sensor->origin, image.on, Wanted::surface, false)[0];
    for (const Piece& piece : outline.pieces_of(seen, image.on.origin)) {
      if (piece.upper >= 0) needs[run_of[piece.layer()]].cover = 0.0;
      for (int axis = 0; axis < 2; ++axis) {
        const double span =
            outline.stack().layers[piece.layer()].outline.length(axis) / pitch[axis];
        int& most = needs[run_of[piece.layer()]].pixels[axis];
        most = std::max(most, static_cast<int>(std::round(std::min(most_pixels, span))));
      }
    }
  }
}

int count_for(const Need& need, int axis) {
  const double cells = need.cells[axis] * (1.0 - 1e-9);
  // A field has a value for each pixel, or a whole number of them.
  if (const int pixels = need.pixels[axis]; need.has_field && pixels > 1) {
    return pixels * std::max(1, static_cast<int>(std::ceil(cells / pixels - 0.25)));
  }
  const int zones = need.zones[axis];
  return zones * quick_count(static_cast<int>(std::ceil(cells / zones)));
}

// Detail that is much finer than the layer over it never reaches the camera, so there the parameter
// cells of a field share cells.
int cells_for_sites(const Need& need, int axis, double length, int parameter_cells) {
  if (!need.has_field || need.cover == 0.0) return parameter_cells;
  const double enough = std::max(need.cells[axis], cells_per_thickness * length / need.cover);
  const auto most_in_a_cell = static_cast<int>(parameter_cells / enough);
  for (int shared = most_in_a_cell; shared > 1 && 2 * shared > most_in_a_cell; --shared) {
    if (parameter_cells % shared == 0) return parameter_cells / shared;
  }
  return most_in_a_cell > 1 ? quick_count(static_cast<int>(std::ceil(enough))) : parameter_cells;
}

std::vector<Need> needs_of(const Case& setup, const StackOutline& outline,
                           const PixelCounts& pixels, const std::vector<int>& run_of) {
  const StackSection& stack = outline.stack();
  std::vector<Need> needs(stack.layers.size());
  for (std::size_t index = 0; index < needs.size(); ++index) {
    const Layer& layer = stack.layers[index];
    Need& need = needs[run_of[index]];
    if (!need.given) need.given = layer.cells;
    if (!stack.bears_a_layer(index)) {
      need.ask_pitch(layer.outline, layer.outline.longer_side() / plain_cells);
    }
    for (const FaceRectangle& face : stack.rectangles) {
      const double z = stack.height_of(face);
      if (z != layer.top && z != layer.bottom) continue;
      if (face.outline.within(layer.outline).area() == 0.0) continue;
      need.ask_pitch(layer.outline, face.outline.shorter_side() / cells_across_a_source);
    }
  }
  note_values(setup, outline, run_of, needs);
  note_images(outline, pixels, run_of, needs);
  return needs;
}

void check_size(const StackSection& stack, double cells) {
  constexpr double least_bytes_per_cell = 150.0;
  if (cells < 5e8 && least_bytes_per_cell * cells < meshing::machine_memory()) return;
  stack.origin.fail(fmt::format(
      "a layer would have {:.3g} cells, which do not fit in memory; change `size`, `refine`, "
      "`cells` or `zones`.",
      cells));
}

}  // namespace

Resolution choose_resolution(const Case& setup, const StackOutline& outline,
                             const PixelCounts& pixels) {
  const StackSection& stack = outline.stack();
  const std::vector<Layer>& layers = stack.layers;
  std::vector<int> run_of(layers.size());  // the first layer of each layer's run
  std::iota(run_of.begin(), run_of.end(), 0);
  for (std::size_t index = 0; index + 1 < layers.size(); ++index) {
    const Layer& layer = layers[index];
    if (layer.outline == layers[layer.below].outline) run_of[layer.below] = run_of[index];
  }
  std::vector<Need> needs = needs_of(setup, outline, pixels, run_of);
  Resolution resolution;
  for (std::size_t index = 0; index < layers.size(); ++index) {
    const Layer& layer = layers[index];
    const Need& need = needs[run_of[index]];
    std::array<double, 2> counts{};
    std::array<int, 2> parameter_cells{};
    for (int axis = 0; axis < 2; ++axis) {
      if (!stack.size && !need.given) parameter_cells[axis] = count_for(need, axis);
      counts[axis] = cells_for_sites(need, axis, layer.outline.length(axis), count_for(need, axis));
      if (stack.size && !stack.bears_a_layer(run_of[index])) {
        const double pitches = layer.outline.length(axis) / *stack.size / need.zones[axis];
        counts[axis] = std::max(2.0, need.zones[axis] * std::ceil(pitches * (1.0 - 1e-9)));
      }
      if (need.given) counts[axis] = layer.cells.value_or(*need.given)[axis];
      if (layer.below < 0 || run_of[layer.below] == run_of[index]) continue;
      const double share = std::max(0.4, layer.outline.length(axis) / layer.outline.longer_side());
      const double ratio = layers[layer.below].outline.length(axis) / layer.outline.length(axis);
      const double wanted =
          Transfer::margin * ratio * std::min(counts[axis], std::ceil(share * followed_modes));
      double& cells = needs[layer.below].cells[axis];
      cells = std::max(cells, std::min(wanted, most_cells));
    }
    check_size(stack, std::ldexp(counts[0] * counts[1], 2 * stack.refine));
    CellGrid grid{layer.outline};
    for (int axis = 0; axis < 2; ++axis) {
      grid.counts[axis] = static_cast<int>(counts[axis]) << stack.refine;
      parameter_cells[axis] = std::max(parameter_cells[axis], grid.counts[axis]);
    }
    resolution.cells.push_back(grid);
    resolution.parameter_cells.push_back({layer.outline, parameter_cells});
  }
  return resolution;
}

}  // namespace backheat
