#include "output/tables/samples.hpp"

namespace backheat {

extern const TableKind samples_table{.name = "samples", .is_possible = [](const Case& setup) {
                                       return setup.inverse.samples_posterior;
                                     }};

void add_samples(Results& results, const Unknowns& unknowns, const Matrix& draws) {
  Table& table = results.table(samples_table);
  const std::int64_t rows = unknowns.comm().is_root() ? static_cast<std::int64_t>(draws.rows()) : 0;
  const std::int64_t length =
      static_cast<std::int64_t>(draws.rows()) / results.uncertainty.chains.value().chains;
  Column& chains = table.column("chain");
  for (std::int64_t row = 0; row < rows; ++row) {
    const std::int64_t chain = 1 + row / length;
    table.keys.push_back(row);
    chains.numbers.push_back(static_cast<double>(chain));
  }
  std::size_t k = 0;
  for (const UnknownPart& part : unknowns.parts()) {
    for (std::int64_t i = 0; i < part.total_count && !part.is_uncertain_input(); ++i, ++k) {
      const auto own = draws.column(k).first(rows);
      table.column(results.uncertainty.labels.at(k), part.value.unit)
          .numbers.assign(own.begin(), own.end());
    }
  }
}

}  // namespace backheat
