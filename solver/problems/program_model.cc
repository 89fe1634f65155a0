#include "solver/problems/program_model.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "solver/blocks/dense_block.h"
#include "solver/blocks/product_block.h"
#include "solver/linalg/dense.h"
#include "solver/oracles/box.h"
#include "solver/oracles/second_order_cones.h"
#include "solver/presolve/low_rank_data.h"
#include "solver/problems/distance.h"

namespace wpmm::solver {
namespace {

class ModelBuilder {
 public:
  ModelBuilder(Program program, const Options& options)
      : program_(std::move(program)), options_(options) {}

  absl::StatusOr<ProgramModel> Build() && {
    std::vector<std::vector<OuterProduct>> kernels = ExtractKernels(program_);
    entries_ = std::move(program_.entries);
    absl::Status status = AddVectors();
    for (size_t k = 0; k < kernels.size(); ++k) {
      if (program_.cones[k].matrix())
        AddMatrix(program_.cones[k], std::move(kernels[k]));
    }
    Problem& problem = model_.problem;
    problem.block = blocks_.size() == 1
                        ? std::move(blocks_[0])
                        : std::make_unique<ProductBlock>(std::move(blocks_));
    problem.constant = program_.constant;
    problem.known.entries = Real(std::ssize(entries_));
    AddObjective();
    status.Update(AddConstraints());
    if (!status.ok()) return status;
    ExploitStructure(cone_, problem);
    return std::move(model_);
  }

 private:
  absl::Status AddDense(Index size, std::unique_ptr<Oracle> oracle, bool free) {
    absl::Status status = oracle->Prepare({size}, options_);
    if (program_.cones.empty())
      model_.problem.known.lengths = oracle->lengths();
    cone_.push_back({.size = size, .offset = size_, .free = free});
    blocks_.push_back(
        std::make_unique<DenseBlock>(Shape{size}, std::move(oracle)));
    size_ += size;
    return status;
  }

  absl::Status AddVectors() {
    absl::Status status;
    if (program_.scalars() > 0) {
      status = AddDense(program_.scalars(),
                        std::make_unique<Box>(program_.least, program_.most),
                        !program_.least.isZero(0));
    }
    std::vector<SecondOrderCones::Cone> cones;
    Index cells = 0;
    for (const Program::Cone& cone : program_.cones) {
      if (cone.matrix()) continue;
      cones.push_back({cone.size, cone.kind == Program::Cone::Kind::kRotated});
      for (const auto& [row, cell, value] : cone.data.entries) {
        entries_.push_back({row, size_ + cells + cell, value});
      }
      cells += cone.size;
    }
    if (cones.empty()) return status;
    status.Update(AddDense(
        cells, std::make_unique<SecondOrderCones>(std::move(cones)), true));
    return status;
  }

  void AddMatrix(Program::Cone& cone, std::vector<OuterProduct> kernel) {
    std::vector<int64_t> cells;
    cone.data.AppendCells(cells);
    Layout layout = Layout::Symmetric(cone.size, std::move(cells));
    std::exchange(cone.data, {}).Restrict(layout, size_, entries_);
    Matrix basis(cone.size, std::ssize(kernel));
    for (Index j = 0; j < basis.cols(); ++j) {
      basis.col(j) = kernel[j].vector;
      kernel[j].row -= program_.fits;
    }
    auto psd = std::make_unique<PsdBlock>(
        std::move(layout), Spectrum::PsdCone(), options_.max_rank,
        ExtendBasis(context_, basis.leftCols(0), basis));
    cone_.push_back({.psd = psd.get(),
                     .size = cone.size,
                     .offset = size_,
                     .confined = !kernel.empty()});
    if (!kernel.empty())
      model_.faces.push_back({cone_.back(), std::move(kernel)});
    size_ += psd->view_size();
    blocks_.push_back(std::move(psd));
  }

  // Takes the cost and the fits out of the entries.
  void AddObjective() {
    Problem& problem = model_.problem;
    std::vector<Triplet> fits;
    std::erase_if(entries_, [&](const Triplet& entry) {
      if (entry.row == Program::kCost) {
        if (problem.linear.size() == 0) problem.linear.setZero(size_);
        problem.linear[entry.column] += entry.value;
      } else if (entry.row < program_.fits) {
        fits.push_back(entry);
      }
      return entry.row < program_.fits;
    });
    if (program_.fits == 0) return;
    model_.fits = Sparse::FromTriplets(program_.fits, size_, fits);
    model_.targets = program_.lower.head(program_.fits);
    const std::vector<int64_t>& starts = model_.fits.pattern.starts;
    const auto is_long = [](int64_t start, int64_t end) {
      return end > start + 1;
    };
    if (std::ranges::adjacent_find(starts, is_long) == starts.end())
      return AddDistance();
    std::unique_ptr<LinearMap> map;
    // Past this share of its cells, BLAS is quicker than the sparse kernels.
    if (Real(std::ssize(fits)) > 0.25 * Real(program_.fits) * Real(size_)) {
      Matrix dense = Matrix::Zero(program_.fits, size_);
      for (const auto& [row, cell, value] : fits) dense(row, cell) += value;
      map = std::make_unique<DenseMap>(std::move(dense));
    } else {
      map = std::make_unique<SparseMap>(model_.fits);
    }
    problem.smooth.push_back(
        std::make_unique<LeastSquares>(std::move(map), model_.targets));
  }

  void AddDistance() {
    const Pattern& pattern = model_.fits.pattern;
    DistanceSum sum{Vector::Zero(size_), Vector::Zero(size_)};
    for (Index row = 0; row < pattern.rows(); ++row) {
      const Index k = pattern.starts[row];
      const double target = model_.targets[row];
      if (k == pattern.starts[row + 1]) {
        sum.constant += target * target / 2;
      } else {
        const double weight = model_.fits.values[k];
        sum.Add(pattern.indices[k], weight * weight, target / weight);
      }
    }
    Problem& problem = model_.problem;
    const WeightedDistance& distance = std::move(sum).MoveInto(problem);
    if (!program_.cones.empty() || distance.StrongConvexity() == 0) return;
    problem.known.plain_distance = &distance;
    problem.known.strong_convexity = distance.StrongConvexity();
  }

  absl::Status AddConstraints() {
    const Index rows = program_.rows() - program_.fits;
    if (rows == 0) return absl::OkStatus();
    for (Triplet& entry : entries_) entry.row -= program_.fits;
    Sparse a = Sparse::FromTriplets(rows, size_, std::exchange(entries_, {}));
    auto box = std::make_unique<Box>(program_.lower.tail(rows),
                                     program_.upper.tail(rows));
    absl::Status status = box->Prepare({rows}, options_);
    Knowledge& known = model_.problem.known;
    known.side_terms = program_.side_terms.tail(rows);
    // An empty row that excludes zero is a contradiction by itself.
    for (Index row = 0; row < rows && status.ok(); ++row) {
      const double side = std::clamp(0.0, box->lower()[row], box->upper()[row]);
      if (side == 0 || a.pattern.starts[row] < a.pattern.starts[row + 1])
        continue;
      known.separating_hint = -Vector::Unit(rows, row) / side;
      break;
    }
    model_.problem.terms.push_back(
        {std::make_unique<SparseMap>(std::move(a)), std::move(box)});
    return status;
  }

  Program program_;
  const Options& options_;
  Context context_;
  ProgramModel model_;
  std::vector<std::unique_ptr<Block>> blocks_;
  std::vector<ConeBlock> cone_;
  std::vector<Triplet> entries_;  // On the view.
  Index size_ = 0;
};

}  // namespace

absl::StatusOr<ProgramModel> BuildModel(Program program,
                                        const Options& options) {
  return ModelBuilder(std::move(program), options).Build();
}

}  // namespace wpmm::solver
