#include "solver/problems/sdp.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "solver/blocks/dense_block.h"
#include "solver/blocks/product_block.h"
#include "solver/linalg/dense.h"
#include "solver/oracles/box.h"
#include "solver/oracles/spectral_oracle.h"
#include "solver/problems/composite.h"
#include "solver/problems/conic.h"
#include "solver/problems/sdp_presolve.h"

namespace wpmm::solver {
namespace {

// A block confined by the constraints whose matrices are `kernel`.
struct Face {
  ConeBlock block;
  std::vector<OuterProduct> kernel;
  Matrix basis;
};

// The engine minimises, with multipliers w for which C + A'w is the slack.
class SdpTranslation final : public Translation {
 public:
  SdpTranslation(const Sdp& sdp, double tolerance) : tolerance_(tolerance) {
    sign_ = sdp.maximize ? 1 : -1;
    const Index rows = sdp.lower.size();
    for (Index i = 0; i < rows; ++i) {
      const double side =
          std::isfinite(sdp.upper[i]) ? sdp.upper[i] : sdp.lower[i];
      largest_side_ = std::max(largest_side_, std::abs(side));
    }
    for (const Sdp::Block& block : sdp.blocks) {
      for (const Triplet& entry : block.data.entries) {
        if (entry.row < rows) continue;
        largest_cost_ = std::max(largest_cost_, std::abs(entry.value));
      }
      for (const OuterProduct& part : block.data.outer_products) {
        if (part.row < rows) continue;
        largest_cost_ =
            std::max(largest_cost_, std::abs(part.weight) *
                                        part.vector.cwiseAbs2().maxCoeff());
      }
    }
  }

  void AddFace(Face face) { faces_.push_back(std::move(face)); }

  void FromUser(Arrays& warm_start) const override {
    if (warm_start.contains("dual")) ToUser(warm_start);
  }
  void ToUser(Arrays& arrays) const override { arrays["dual"].values *= sign_; }

  void Finish(Context& context, const Problem& problem, const Point& point,
              Solution& solution) const override {
    MakeDualFeasible(context, problem, solution);
    Vector& w = solution.arrays["dual"].values;
    Vector slack = Vector::Zero(point.view.size());
    if (solution.status != SolveStatus::kInfeasible) {
      SmoothGradient(context, problem, point.view, slack);
    }
    double residual = 0;
    double dual_objective = 0;
    for (const Term& term : problem.terms) {
      term.oracle->ProjectDual(context, w);
      term.map->AddAdjoint(context, w, slack);
      Vector nearest(w.size());
      term.oracle->Project(context, point.terms[0].image, nearest);
      residual = (point.terms[0].image - nearest).norm();
      dual_objective = -term.oracle->ConjugateAt(context, w).value;
    }
    const double fine = 1e-2 * tolerance_ * std::max(largest_cost_, kEpsilon);
    double violation = 0;
    if (solution.status != SolveStatus::kOptimal ||
        problem.block->oracle() != nullptr) {
      const ConjugateBound cone =
          problem.block->ConjugateAt(context, -slack, {.violation = fine});
      violation = std::min(cone.proved.violation,
                           std::max(cone.estimated.violation, fine));
    }
    for (const Face& face : faces_)
      SetFaceMultipliers(context, face, slack, fine, w);
    if (!faces_.empty()) violation += fine;
    const double size =
        1 + std::abs(solution.objective) + std::abs(dual_objective);
    // X is semidefinite and Z is the slack by construction.
    solution.dimacs_errors = {residual / (1 + largest_side_),
                              0,
                              0,
                              violation / (1 + largest_cost_),
                              (solution.objective - dual_objective) / size,
                              slack.dot(point.view) / size};
  }

 private:
  // No finite multiplier makes the slack semidefinite off the face. By the
  // Schur complement, these bring it within `margin`.
  static void SetFaceMultipliers(Context& context, const Face& face,
                                 const Vector& slack, double margin,
                                 Vector& w) {
    const PsdBlock& block = *face.block.psd;
    SymmetricGradient z(block.layout(), {});
    z.Set(context, slack.segment(face.block.offset, block.view_size()));
    const double coupling = z.Times(context, face.basis).norm();
    Matrix stiffness = Matrix::Zero(face.basis.cols(), face.basis.cols());
    for (const OuterProduct& part : face.kernel) {
      const Vector within = face.basis.transpose() * part.vector;
      stiffness += std::abs(part.weight) * within * within.transpose();
    }
    const double size =
        (coupling + coupling * coupling / margin) /
        SymmetricEigen(context, stiffness, Wanted::kValues).values().minCoeff();
    for (const OuterProduct& part : face.kernel) {
      w[part.row] =
          std::copysign(std::max(size, std::abs(w[part.row])), part.weight);
    }
  }

  double tolerance_;
  double sign_ = 1;
  double largest_side_ = 0;
  double largest_cost_ = 0;
  std::vector<Face> faces_;
};

// Adds a block to `cone`, and its data to `entries`.
std::unique_ptr<Block> LowerBlock(const Sdp::Block& block,
                                  std::vector<OuterProduct> kernel,
                                  const Options& options, ConeBlock& cone,
                                  std::vector<Triplet>& entries,
                                  SdpTranslation& translation) {
  if (block.cone != Sdp::Cone::kSemidefinite) {
    Layout layout = Layout::Complete(block.size, 1);
    block.data.Restrict(layout, cone.offset, entries);
    cone.free = block.cone == Sdp::Cone::kFree;
    auto box = std::make_unique<Box>(Vector::Zero(cone.free ? 0 : 1));
    box->Prepare({block.size}, options)
        .IgnoreError();  // One bound always fits.
    return std::make_unique<DenseBlock>(Shape{block.size}, std::move(box));
  }
  std::vector<int64_t> cells;
  block.data.AppendCells(cells);
  Layout layout = Layout::Symmetric(block.size, std::move(cells));
  block.data.Restrict(layout, cone.offset, entries);
  Matrix basis(block.size, std::ssize(kernel));
  for (Index j = 0; j < basis.cols(); ++j) basis.col(j) = kernel[j].vector;
  Context context;
  basis = ExtendBasis(context, basis.leftCols(0), basis);
  auto psd = std::make_unique<PsdBlock>(std::move(layout), Spectrum::PsdCone(),
                                        options.max_rank, basis);
  cone.psd = psd.get();
  cone.confined = !kernel.empty();
  if (cone.confined) translation.AddFace({cone, std::move(kernel), basis});
  return psd;
}

absl::StatusOr<Problem> FactoredProgram(Sdp sdp, const Options& options) {
  const Index rows = sdp.lower.size();
  auto translation = std::make_unique<SdpTranslation>(sdp, options.tolerance);
  for (Sdp::Block& block : sdp.blocks) {
    if (block.cone == Sdp::Cone::kSemidefinite) FactorRankOneData(block);
  }
  std::vector<std::vector<OuterProduct>> kernels = ExtractKernels(sdp);

  std::vector<std::unique_ptr<Block>> blocks;
  std::vector<ConeBlock> cone;
  std::vector<Triplet> entries;
  Index size = 0;
  for (size_t i = 0; i < sdp.blocks.size(); ++i) {
    cone.push_back({.size = sdp.blocks[i].size, .offset = size});
    blocks.push_back(LowerBlock(sdp.blocks[i], std::move(kernels[i]), options,
                                cone.back(), entries, *translation));
    size += blocks.back()->view_size();
  }

  Problem problem{.objective_scale = sdp.maximize ? -1.0 : 1.0};
  problem.block = blocks.size() == 1
                      ? std::move(blocks[0])
                      : std::make_unique<ProductBlock>(std::move(blocks));
  std::erase_if(entries, [&](const Triplet& entry) {
    if (entry.row < rows) return false;
    if (problem.linear.size() == 0) problem.linear.setZero(size);
    problem.linear[entry.column] += problem.objective_scale * entry.value;
    return true;
  });
  if (rows > 0) {
    auto box = std::make_unique<Box>(sdp.lower, sdp.upper);
    if (absl::Status status = box->Prepare({rows}, options); !status.ok()) {
      return status;
    }
    problem.terms.push_back(
        {std::make_unique<SparseMap>(Sparse::FromTriplets(rows, size, entries)),
         std::move(box)});
  }
  ExploitStructure(cone, problem);
  problem.translation = std::move(translation);
  return problem;
}

// For the paper's method and CGAL: one dense block, with its trace bound.
absl::StatusOr<Problem> DenseProgram(Sdp sdp, double trace_bound,
                                     const Options& options) {
  const Index rows = sdp.lower.size();
  const double sign = sdp.maximize ? -1 : 1;
  auto translation = std::make_unique<SdpTranslation>(sdp, options.tolerance);
  const Index n = sdp.blocks[0].size;
  CellMap& data = sdp.blocks[0].data;
  data.ExpandOuterProducts(kInfinity);
  Vector cost = Vector::Zero(n * n);
  std::erase_if(data.entries, [&](const Triplet& entry) {
    if (entry.row == rows) cost[entry.column] += sign * entry.value;
    return entry.row == rows;
  });
  data.rows = rows;
  // Twice the bound, so that it never binds and the multipliers stay the SDP's.
  Composite composite{.shape = {n, n},
                      .regularizer = std::make_unique<SpectralOracle>(
                          trace_bound > 0 && trace_bound < kInfinity
                              ? Spectrum::TraceAtMost(2 * trace_bound)
                              : Spectrum::PsdCone())};
  composite.linear.push_back({.values = std::move(cost)});
  if (rows > 0) {
    composite.terms.push_back(
        {std::move(data), std::make_unique<Box>(sdp.lower, sdp.upper)});
  }
  absl::StatusOr<Problem> problem = Compose(std::move(composite), options);
  if (!problem.ok()) return problem;
  problem->objective_scale = sign;
  problem->translation = std::move(translation);
  return problem;
}

}  // namespace

absl::StatusOr<Problem> SemidefiniteProgram(Sdp sdp, const Options& options) {
  if (options.method == MethodKind::kAuto) {
    return FactoredProgram(std::move(sdp), options);
  }
  if (sdp.blocks.size() != 1 ||
      sdp.blocks[0].cone != Sdp::Cone::kSemidefinite) {
    return absl::InvalidArgumentError(
        "the paper's method and CGAL take an SDP of one semidefinite block");
  }
  const absl::StatusOr<Problem> analysed = FactoredProgram(sdp, options);
  if (!analysed.ok()) return analysed.status();
  return DenseProgram(std::move(sdp), analysed->trace_bound, options);
}

}  // namespace wpmm::solver
