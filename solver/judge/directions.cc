#include "solver/judge/directions.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "solver/blocks/product_block.h"
#include "solver/judge/measure.h"
#include "solver/judge/multipliers.h"
#include "solver/oracles/cone_rows.h"

namespace wpmm::solver {
namespace {

// A margin must be the first figure of its own terms. A row may miss the second
// figure of its terms, and no more than the third times that share of the
// margin.
constexpr double kLeastMargin = 1e-12;
constexpr double kRowShare = 1e-9;
constexpr double kMarginShare = 1e-3;
// A curved cone is missed by the square of what a margin can gain from that. So
// there the first figure times that square is the limit too, down to rounding.
constexpr double kSquaredMarginShare = 0.03;
constexpr double kRoundingShareOfRow = 1e-13;
// A cone of vectors may hide a large solution in the difference of two cells,
// as (t + 1, t - 1, 2x) does. A certificate that is not zero in it may miss
// this.
constexpr double kShareInCones = 1e-12;

// An iterate only tends to a certificate, so what is below one of these shares
// of its largest part is taken for zero.
constexpr std::array kNoiseShares = {0.0, 1e-11, 1e-8, 1e-5};
// What is still missed, as the rounding of an eigenvalue is, must be harmless
// for points up to this many times the natural size.
constexpr double kReach = 1e11;

double AllowedShare(const Sizes& sizes, double margin, bool in_cones) {
  const double share =
      std::min(in_cones ? kShareInCones : kRowShare, kMarginShare * margin);
  if (!sizes.curved) return share;
  return std::min(share, std::max(kSquaredMarginShare * margin * margin,
                                  kRoundingShareOfRow));
}

// Whether a cell in one of an atom's cones of vectors is more than an excused
// share of its size.
bool ReachesCones(const Oracle* atom, VectorIn cells, VectorIn sizes) {
  const auto* rows = dynamic_cast<const ConeRows*>(atom);
  const auto* own = dynamic_cast<const Cones*>(atom);
  if (rows == nullptr && own == nullptr) return false;
  bool reaches = false;
  ForEachCone(rows != nullptr ? rows->cones() : own->cones(),
              [&](const Cone& cone, Index first) {
                reaches |= !cone.flat() && !cone.matrix() &&
                           (cells.segment(first, cone.size).array().abs() >
                            kRowShare * sizes.segment(first, cone.size).array())
                               .any();
              });
  return reaches;
}

bool ReachesCones(Block& whole, VectorIn cells, VectorIn sizes) {
  return std::ranges::any_of(PartsOf(whole), [&](const BlockPart& part) {
    const Index size = part.block->view_size();
    return ReachesCones(part.block->oracle(), cells.segment(part.offset, size),
                        sizes.segment(part.offset, size));
  });
}

// The sizes of the terms of sum_i max_y <d_i, y>, from the points nearest zero.
double MarginTerms(Context& context, const Model& model, const Multipliers& d) {
  double terms = 0;
  for (size_t i = 0; i < d.size(); ++i) {
    Oracle& set = *model.terms[i].oracle;
    const RowSides sides = SidesOf(model.terms[i]);
    if (const auto* rows = dynamic_cast<const ConeRows*>(&set)) {
      terms += (d[i].array() != 0)
                   .select(d[i].cwiseProduct(rows->sides()), 0.0)
                   .lpNorm<1>();
    } else if (sides.lower != nullptr) {
      terms += d[i].cwiseProduct(NearestToZero(*sides.lower, *sides.upper))
                   .lpNorm<1>();
    } else {
      terms += std::sqrt(SquaredNorm(context, d[i])) * set.lengths().point;
    }
  }
  return terms;
}

// A cone's multipliers that are all rounding beside the largest may lie outside
// it by their own size. Clears those, and says whether there were any. With
// `rows_too`, so it does with the plain rows that may have balanced them.
bool SweepDust(const Model& model, bool rows_too, Multipliers& d) {
  bool found = false;
  for (size_t i = 0; i < d.size(); ++i) {
    const auto* rows =
        dynamic_cast<const ConeRows*>(model.terms[i].oracle.get());
    if (rows == nullptr || d[i].size() == 0) continue;
    const double dust = kRowShare * d[i].lpNorm<Eigen::Infinity>();
    ForEachCone(rows->cones(), [&](const Cone& cone, Index first) {
      auto own = d[i].segment(first, cone.cells());
      if (cone.flat() && rows_too)
        own = (own.array().abs() <= dust).select(0.0, own);
      if (cone.flat() || own.isZero(0) || own.lpNorm<Eigen::Infinity>() > dust)
        return;
      own.setZero();
      found = true;
    });
  }
  return found;
}

enum class Separation { kHolds, kFails, kHopeless };

Separation TrySeparation(Context& context, const Model& model,
                         const Sizes& natural, const Point& point,
                         Multipliers& d) {
  Vector supports = EnterDomains(context, model, d);
  Vector slope = Zeros(context, point.view.size());
  AddAdjoints(context, model, d, slope);
  Assign(context, slope, slope, -1);

  Block& block = *model.block;
  const bool penalty = block.kind() == Oracle::Kind::kPenalty;
  const auto anchors = Anchors(model, Oracle::Kind::kBoundedSet);
  if (!anchors.empty() && block.kind() != Oracle::Kind::kBoundedSet) {
    Vector feasible = slope;
    if (penalty) feasible.setZero();
    if (penalty || block.ProjectDual(context, feasible)) {
      Absorb(context, model, anchors, slope - feasible, d, supports);
      slope.swap(feasible);
    }
  }

  const double terms = MarginTerms(context, model, d) + supports.lpNorm<1>();
  double room = -supports.sum() - kLeastMargin * terms;
  const bool open = penalty || block.HasOpenCells();
  // x itself is in the domain, and often shows that there is no room.
  const auto is_refuted = [&] {
    return !penalty && Dot(context, slope, point.view) >= room;
  };
  Vector sizes;
  double share = 0;
  if (model.known.trace_bound == kInfinity &&
      (open || block.kind() != Oracle::Kind::kBoundedSet)) {
    sizes = AdjointSizes(context, model, d);
    const auto excuse = [&](double part) {
      if (!penalty) return block.Excuse(point.view, part * sizes, true, slope);
      slope = (slope.array().abs() <= part * sizes.array()).select(0.0, slope);
      return 0.0;
    };
    // The sides of a box on x belong to the margin.
    const Vector whole = slope;
    double margin = room;
    if (open && !penalty) {
      excuse(kRowShare);
      if (is_refuted()) return Separation::kFails;
      margin -= block.ConjugateAt(context, slope, {.violation = kInfinity})
                    .proved.value;
      slope = whole;
    }
    if (margin <= 0) return Separation::kFails;
    const double sides = std::abs(room - margin);
    room -= kLeastMargin * sides;
    // Nor may what is excused be worth the margin at a point of natural size. A
    // row that leaves no interior, as a'Xa = 0 does, draws an ever larger
    // multiplier, whose terms would excuse every other row.
    const double worth = natural.Times(sizes).sum() * natural.cell;
    bool in_cones = ReachesCones(block, slope, sizes);
    for (size_t i = 0; i < d.size(); ++i)
      in_cones |=
          ReachesCones(model.terms[i].oracle.get(), d[i], d[i].cwiseAbs());
    share = AllowedShare(natural, margin / (terms + sides + worth), in_cones);
    excuse(share);
    if (is_refuted()) return Separation::kFails;
  } else {
    room -= kLeastMargin * slope.cwiseProduct(point.view).lpNorm<1>();
    if (is_refuted()) return Separation::kHopeless;
  }
  const double reach =
      std::min(model.known.trace_bound,
               kReach * natural.cell * std::sqrt(Real(slope.size())));
  Conjugate rx{.violation = slope.norm()};
  if (!penalty) {
    const Conjugate goal{.value = room,
                         .violation = reach > 0 ? room / reach / 2 : 0};
    rx = block.ConjugateAt(context, slope, goal).proved;
  }
  // In a box, a cell that is not excused is no rounding.
  if (penalty && rx.violation > 0) return Separation::kFails;
  if (open && block.ViolatesOpenCell(slope)) return Separation::kFails;
  if (!(rx.value + reach * rx.violation < room) ||
      (share > 0 &&
       MissOfDualCones(context, model, point, d, sizes, share).share > share)) {
    return Separation::kFails;
  }
  // What the bound on the trace has made up for goes into the multipliers, with
  // a little to spare.
  const Vector& along = model.known.trace_multipliers;
  if (along.size() > 0 && reach > 0 &&
      block.kind() != Oracle::Kind::kBoundedSet)
    d[0] += (rx.violation + (room - rx.value) / reach) / 2 * along;
  return Separation::kHolds;
}

// Each multiplier times the length of its row.
Multipliers Weights(const Model& model, const Sizes& sizes,
                    const Multipliers& d) {
  Multipliers weights;
  for (size_t i = 0; i < d.size(); ++i) {
    const Term& term = model.terms[i];
    Vector& weight = weights.emplace_back(d[i].cwiseAbs());
    if (const Vector& lengths = sizes.row_lengths[i]; lengths.size() > 0) {
      // An empty row has no length to go by.
      weight =
          (lengths.array() > 0).select(weight.cwiseProduct(lengths), kInfinity);
    } else {
      weight *= std::sqrt(term.squared_norm);
    }
  }
  return weights;
}

// Whether `image` lies in the directions in which a term's set has no end.
bool Recedes(Context& context, const Term& term, const Vector& image,
             Vector cell_sizes, double share) {
  const auto* rows = dynamic_cast<const ConeRows*>(term.oracle.get());
  if (rows != nullptr) SizeCellsOfMatrices(term, image, cell_sizes);
  Vector sizes(image.size());
  term.map->ApplySizes(context, cell_sizes, sizes);
  const RowSides sides = SidesOf(term);
  if (sides.lower == nullptr) {
    Vector receding = image;
    term.oracle->Recede(context, receding);
    return (receding - image).norm() <= share * sizes.norm();
  }
  const Eigen::ArrayXd kept =
      (image.array().abs() <= share * sizes.array()).select(0.0, image);
  bool holds = ((kept <= 0 || sides.upper->array() == kInfinity) &&
                (kept >= 0 || sides.lower->array() == -kInfinity))
                   .all();
  if (rows == nullptr) return holds;
  ForEachCone(rows->cones(), [&](const Cone& cone, Index first) {
    if (!holds || cone.flat()) return;
    Vector slack = -kept.segment(first, cone.cells());
    holds = cone.Repair(context, sizes.segment(first, cone.cells()), slack) <=
            share;
  });
  return holds;
}

bool Descends(Context& context, const Model& model, const Sizes& natural,
              const Point& point, const Vector& ray, const Vector& cell_sizes,
              Curvature curvature) {
  // A penalty grows along a ray at the rate that it has this far out.
  constexpr double kFar = 1e12;
  if (model.linear.size() == 0) return false;
  double rate = model.linear.dot(ray);
  const double terms = model.linear.cwiseProduct(ray).lpNorm<1>();
  if (Oracle* own = model.block->oracle()) {
    rate += own->Value(context, kFar * ray) / kFar;
  } else {
    rate += point.value;
  }
  std::vector<Vector> images;
  for (const Term& term : model.terms) {
    Vector& image = images.emplace_back(term.map->image_size());
    term.map->Apply(context, ray, image);
    rate += term.oracle->Value(context, kFar * image) / kFar;
  }
  if (!(-rate > kLeastMargin * terms)) return false;
  // Likewise, a long part that costs nothing must not excuse a short one.
  const double worth = (ray.array() != 0)
                           .select(natural.Times(model.linear).cwiseAbs(), 0.0)
                           .maxCoeff() *
                       natural.Over(ray).lpNorm<Eigen::Infinity>();
  bool in_cones = ReachesCones(*model.block, ray, cell_sizes);
  for (size_t i = 0; i < images.size(); ++i) {
    Vector sizes(images[i].size());
    model.terms[i].map->ApplySizes(context, cell_sizes, sizes);
    in_cones |= ReachesCones(model.terms[i].oracle.get(), images[i], sizes);
  }
  const double share =
      AllowedShare(natural, -rate / std::max(terms, worth), in_cones);
  for (size_t i = 0; i < images.size(); ++i) {
    if (model.terms[i].oracle->IsSet() &&
        !Recedes(context, model.terms[i], images[i], cell_sizes, share)) {
      return false;
    }
  }
  return curvature == Curvature::kIgnored ||
         std::ranges::all_of(model.smooth, [&](const auto& term) {
           return term->IsFlatAlong(context, ray, cell_sizes, share);
         });
}

}  // namespace

std::optional<Multipliers> Separate(Context& context, const Model& model,
                                    const Sizes& sizes, const Point& point,
                                    Multipliers direction) {
  for (size_t i = 0; i < direction.size(); ++i) {
    if (!model.terms[i].oracle->IsSet()) direction[i].setZero();
  }
  Multipliers weights;
  double largest = 0;
  for (const double noise : kNoiseShares) {
    bool changed = noise == 0;
    if (noise > 0 && weights.empty()) {
      weights = Weights(model, sizes, direction);
      for (const Vector& part : weights)
        largest = std::max(largest, part.array()
                                        .isFinite()
                                        .select(part, 0.0)
                                        .lpNorm<Eigen::Infinity>());
    }
    for (size_t i = 0; i < weights.size(); ++i) {
      const auto small = weights[i].array() < noise * largest;
      changed |= (small && direction[i].array() != 0).any();
      direction[i] = small.select(0.0, direction[i]);
    }
    if (!changed) continue;
    Multipliers d = direction;
    const Separation outcome = TrySeparation(context, model, sizes, point, d);
    if (outcome == Separation::kHolds) {
      for (const bool rows_too : {false, true}) {
        Multipliers clean = d;
        if (SweepDust(model, rows_too, clean) &&
            TrySeparation(context, model, sizes, point, clean) ==
                Separation::kHolds)
          return clean;
      }
      return d;
    }
    if (outcome == Separation::kHopeless) break;
  }
  return std::nullopt;
}

bool MayShowRay(const Model& model, const Point& point) {
  // Any nearer, the start would still show in the direction.
  constexpr double kFarOut = 1e6;
  return model.block->kind() != Oracle::Kind::kBoundedSet &&
         model.known.strong_convexity == 0 &&
         model.known.trace_bound == kInfinity && model.linear.size() > 0 &&
         point.view.lpNorm<Eigen::Infinity>() >=
             kFarOut * model.known.lengths.PointOrOne() &&
         model.linear.dot(point.view) < 0;
}

std::optional<Vector> FindRay(Context& context, const Model& model,
                              const Sizes& sizes, const Point& point,
                              Curvature curvature) {
  const Vector cells = sizes.Over(point.view).cwiseAbs();
  const double largest = cells.maxCoeff();
  // Blocks know nothing of units, and only a dense one can do without them.
  const bool trims_itself = sizes.units.size() == 0;
  Vector cell_sizes(point.view.size());
  for (const double noise : kNoiseShares) {
    Vector ray = point.view;
    if (!trims_itself && noise > 0) {
      if (model.block->oracle() == nullptr) break;
      ray = (cells.array() < noise * largest).select(0.0, ray);
    }
    model.block->Recede(context, trims_itself ? noise * largest : 0, ray,
                        cell_sizes);
    if (Descends(context, model, sizes, point, ray, cell_sizes, curvature))
      return ray;
  }
  return std::nullopt;
}

}  // namespace wpmm::solver
