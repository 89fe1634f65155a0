#include "solver/problems/composite_model.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "solver/blocks/dense_block.h"
#include "solver/blocks/low_rank_block.h"
#include "solver/blocks/psd_block.h"
#include "solver/oracles/box.h"
#include "solver/oracles/spectral_oracle.h"
#include "solver/problems/conic.h"
#include "solver/problems/distance.h"
#include "solver/refine/alternating_fits.h"
#include "solver/refine/gram_splitting.h"
#include "solver/refine/tucker_start.h"

namespace wpmm::solver {
namespace {

// Past this share of its cells, a rectangular matrix is quicker held dense.
constexpr double kCompleteShare = 0.25;

std::vector<AnyMap*> MapsOf(Composite& composite) {
  std::vector<AnyMap*> maps;
  maps.reserve(composite.fits.size() + composite.terms.size());
  for (Composite::Fit& fit : composite.fits) maps.push_back(&fit.map);
  for (Composite::Term& term : composite.terms) maps.push_back(&term.map);
  return maps;
}

absl::Status CheckCells(Composite& composite) {
  const Index size = CellCount(composite.shape);
  const auto inside = [&](int64_t cell) { return cell >= 0 && cell < size; };
  const auto fits = [&](const CellValues& data) {
    return data.values.size() ==
               (data.complete() ? size : std::ssize(data.cells)) &&
           std::ranges::all_of(data.cells, inside);
  };
  bool ok = !composite.shape.empty() && std::ranges::min(composite.shape) > 0 &&
            std::ranges::all_of(composite.linear, fits);
  for (const auto& [target, weights] : composite.distances) {
    ok &= fits(target) && (weights.array() >= 0).all() &&
          (weights.size() <= 1 || weights.size() == target.values.size());
  }
  for (const AnyMap* any : MapsOf(composite)) {
    if (const auto* map = std::get_if<std::unique_ptr<LinearMap>>(any)) {
      ok &= (*map)->input_size() == size;
    } else if (const auto* list = std::get_if<CellMap>(any)) {
      const auto has_row = [&](Index row) {
        return row >= 0 && row < list->rows;
      };
      for (const Triplet& entry : list->entries) {
        ok &= has_row(entry.row) && inside(entry.column);
      }
      for (const OuterProduct& part : list->outer_products) {
        ok &= has_row(part.row) &&
              composite.shape == Shape(2, part.vector.size());
      }
    }
  }
  if (ok) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("the data or a map do not fit an x of shape ",
                   ShapeText(composite.shape)));
}

// The least view that serves every part of the problem.
Layout ChooseLayout(Composite& composite, const Spectrum* factored) {
  const Index rows = composite.shape[0];
  const Index columns = CellCount(composite.shape) / rows;
  const std::vector<AnyMap*> maps = MapsOf(composite);
  const bool sparse =
      factored != nullptr && composite.smooth.empty() &&
      std::ranges::all_of(maps,
                          [](const AnyMap* map) {
                            return std::holds_alternative<CellMap>(*map);
                          }) &&
      std::ranges::none_of(composite.distances, [](const auto& distance) {
        return distance.target.complete();
      });
  std::vector<int64_t> cells;
  for (AnyMap* any : maps) {
    if (auto* map = std::get_if<CellMap>(any)) {
      map->ExpandOuterProducts(sparse && factored->semidefinite() ? Real(rows)
                                                                  : kInfinity);
      if (sparse) map->AppendCells(cells);
    }
  }
  if (!sparse) return Layout::Complete(rows, columns);
  for (const CellValues& linear : composite.linear) {
    for (Index k = 0; k < linear.values.size(); ++k) {
      if (linear.values[k] != 0) cells.push_back(linear.cell(k));
    }
  }
  for (const auto& [target, weights] : composite.distances) {
    cells.insert(cells.end(), target.cells.begin(), target.cells.end());
  }
  if (factored->semidefinite())
    return Layout::Symmetric(rows, std::move(cells));
  if (cells.empty() ||
      Real(std::ssize(cells)) > kCompleteShare * Real(rows * columns)) {
    return Layout::Complete(rows, columns);
  }
  return Layout::Sparse(rows, columns, std::move(cells));
}

// The maps of MapsOf, on the view. This adds the layout's probes.
std::vector<std::unique_ptr<LinearMap>> LowerMaps(Composite& composite,
                                                  Layout& layout) {
  const std::vector<AnyMap*> maps = MapsOf(composite);
  std::vector<std::vector<Triplet>> entries(maps.size());
  for (size_t i = 0; i < maps.size(); ++i) {
    if (const auto* map = std::get_if<CellMap>(maps[i])) {
      map->Restrict(layout, 0, entries[i]);
    }
  }
  std::vector<std::unique_ptr<LinearMap>> lowered;
  for (size_t i = 0; i < maps.size(); ++i) {
    if (const auto* list = std::get_if<CellMap>(maps[i])) {
      lowered.push_back(std::make_unique<SparseMap>(
          Sparse::FromTriplets(list->rows, layout.size(), entries[i])));
    } else if (auto* map = std::get_if<std::unique_ptr<LinearMap>>(maps[i])) {
      lowered.push_back(std::move(*map));
    } else {
      lowered.push_back(std::make_unique<IdentityMap>(composite.shape));
    }
  }
  return lowered;
}

void LowerLinear(const Composite& composite, const Layout& layout,
                 Problem& problem) {
  for (const CellValues& linear : composite.linear) {
    for (Index k = 0; k < linear.values.size(); ++k) {
      BuilderWatch::PollAt(k);
      if (linear.values[k] == 0) continue;
      if (problem.linear.size() == 0) problem.linear.setZero(layout.size());
      const Layout::Place place = layout.Locate(linear.cell(k));
      problem.linear[place.position] += place.factor * linear.values[k];
    }
  }
}

void LowerDistances(Composite& composite, const Layout& layout,
                    Problem& problem) {
  if (composite.distances.empty()) return;
  DistanceSum sum;
  if (Composite::Distance& only = composite.distances[0];
      composite.distances.size() == 1 && only.target.complete()) {
    sum = {std::move(only.target.values),
           only.weights.size() > 0 ? std::move(only.weights) : Vector::Ones(1)};
  } else {
    sum = {Vector::Zero(layout.size()), Vector::Zero(layout.size())};
    for (const Composite::Distance& distance : composite.distances) {
      const CellValues& target = distance.target;
      for (Index k = 0; k < target.values.size(); ++k) {
        BuilderWatch::PollAt(k);
        const auto [position, factor] = layout.Locate(target.cell(k));
        sum.Add(position, distance.weight(k) * factor * factor,
                target.values[k] / factor);
      }
    }
  }
  const WeightedDistance& distance = std::move(sum).MoveInto(problem);
  const bool separable =
      dynamic_cast<Box*>(composite.regularizer.get()) != nullptr;
  if (layout.complete() && (distance.uniform() || separable) &&
      distance.StrongConvexity() > 0) {
    problem.known.plain_distance = &distance;
  }
}

double CountEntries(Composite& composite) {
  const double cells = Real(CellCount(composite.shape));
  double entries = 0;
  for (const AnyMap* any : MapsOf(composite)) {
    if (const auto* list = std::get_if<CellMap>(any)) {
      entries +=
          Real(std::ssize(list->entries) + std::ssize(list->outer_products));
    } else if (const auto* map = std::get_if<std::unique_ptr<LinearMap>>(any)) {
      entries +=
          cells * ((*map)->IsPermutation() ? 1 : Real((*map)->image_size()));
    } else {
      entries += cells;
    }
  }
  return entries;
}

// Null unless the problem is a sparse distance and a nuclear penalty alone.
std::unique_ptr<Refiner> CompletionRefiner(LowRankBlock& block,
                                           const Problem& problem) {
  if (block.kind() != Oracle::Kind::kPenalty || !problem.terms.empty() ||
      problem.linear.size() > 0 || problem.smooth.size() != 1) {
    return nullptr;
  }
  const auto* distance =
      dynamic_cast<const WeightedDistance*>(problem.smooth[0].get());
  return distance != nullptr ? MakeAlternatingFits(block, *distance) : nullptr;
}

absl::Status Within(const std::string& part, const absl::Status& status) {
  if (status.ok()) return status;
  return absl::InvalidArgumentError(absl::StrCat(part, ": ", status.message()));
}

}  // namespace

Shape ImageShape(const AnyMap& any, const Shape& x) {
  if (const auto* list = std::get_if<CellMap>(&any)) return {list->rows};
  const auto* map = std::get_if<std::unique_ptr<LinearMap>>(&any);
  return map != nullptr ? (*map)->image_shape() : x;
}

absl::Status PrepareComposite(Composite& composite, const Options& options) {
  if (!composite.regularizer) composite.regularizer = std::make_unique<Box>();
  absl::Status status = CheckCells(composite);
  if (!status.ok()) return status;
  status = Within("regularizer",
                  composite.regularizer->Prepare(composite.shape, options));
  for (const auto& [map, target] : composite.fits) {
    if (CellCount(ImageShape(map, composite.shape)) != target.size()) {
      status.Update(
          absl::InvalidArgumentError("a target does not fit its map's image"));
    }
  }
  for (size_t i = 0; i < composite.terms.size() && status.ok(); ++i) {
    const auto& [map, regularizer] = composite.terms[i];
    status =
        Within(absl::StrCat("terms[", i, "]"),
               regularizer->Prepare(ImageShape(map, composite.shape), options));
  }
  return status;
}

absl::StatusOr<Problem> ModelOfComposite(Composite composite,
                                         const Options& options) {
  if (absl::Status status = PrepareComposite(composite, options); !status.ok())
    return status;
  return ModelOfPrepared(std::move(composite), options);
}

Problem ModelOfPrepared(Composite composite, const Options& options) {
  const auto* spectral =
      dynamic_cast<SpectralOracle*>(composite.regularizer.get());
  const Spectrum* factored = spectral != nullptr && !IsLiteral(options)
                                 ? &spectral->spectrum()
                                 : nullptr;

  Problem problem;
  problem.known.lengths = composite.regularizer->lengths();
  Layout layout = ChooseLayout(composite, factored);
  problem.known.entries = CountEntries(composite);
  std::vector<std::unique_ptr<LinearMap>> maps = LowerMaps(composite, layout);
  problem.smooth = std::move(composite.smooth);
  LowerLinear(composite, layout, problem);
  LowerDistances(composite, layout, problem);
  auto map = maps.begin();
  for (Composite::Fit& fit : composite.fits) {
    problem.smooth.push_back(std::make_unique<LeastSquares>(
        std::move(*map++), std::move(fit.target)));
  }
  for (const auto& term : problem.smooth) {
    if (layout.complete())
      problem.known.strong_convexity += term->StrongConvexity();
  }
  for (Composite::Term& term : composite.terms) {
    problem.terms.push_back({std::move(*map++), std::move(term.regularizer)});
  }

  std::vector<ConeBlock> cone;
  if (factored == nullptr) {
    problem.block = std::make_unique<DenseBlock>(
        composite.shape, std::move(composite.regularizer));
    if (const auto* distance = problem.known.plain_distance)
      problem.known.refiner =
          MakeTuckerStart(composite.shape, problem, *distance);
  } else if (factored->semidefinite()) {
    auto block = std::make_unique<PsdBlock>(std::move(layout), *factored,
                                            options.max_rank);
    const bool is_cone = block->kind() == Oracle::Kind::kUnboundedSet;
    if (is_cone && block->layout().complete()) {
      ExploitPinnedCells(*block, problem);
    } else if (is_cone) {
      cone.push_back({.psd = block.get(), .size = block->layout().rows()});
    }
    problem.block = std::move(block);
  } else {
    auto block = std::make_unique<LowRankBlock>(std::move(layout), *factored,
                                                options.max_rank);
    problem.known.refiner = block->layout().complete()
                                ? MakeGramSplitting(*block, problem)
                                : CompletionRefiner(*block, problem);
    problem.block = std::move(block);
  }
  if (!IsLiteral(options)) ExploitStructure(cone, problem);
  return problem;
}

}  // namespace wpmm::solver
