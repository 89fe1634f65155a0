// Compose: a composite of boxes is a Program, and goes through presolve. Other
// oracles cannot be scaled cell by cell, so any other is taken as it is.

#include "solver/problems/composite.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/oracles/box.h"
#include "solver/oracles/spectral_oracle.h"
#include "solver/problems/composite_model.h"
#include "solver/problems/program_problem.h"

namespace wpmm::solver {
namespace {

// Listing a dense matrix costs as much as some dozens of iterations. So beyond
// the first figure of cells that is done only if it looks to need presolve, and
// beyond the second never.
constexpr Index kAlwaysListed = 20'000;
constexpr Index kMostListed = 20'000'000;

class CompositeDialect final : public Dialect {
 public:
  // `starts` has each term's first constraint, and then their number.
  CompositeDialect(Shape shape, bool matrix, Index fits,
                   std::vector<Index> starts, Shape dual_shape)
      : shape_(std::move(shape)),
        matrix_(matrix),
        fits_(fits),
        starts_(std::move(starts)),
        dual_shape_(std::move(dual_shape)) {}

  absl::StatusOr<Answer> Read(Context& context,
                              const Arrays& arrays) const override {
    absl::Status status = CheckPoint(arrays, "", shape_);
    status.Update(CheckMultipliers(arrays, starts_.back()));
    if (!status.ok()) return status;
    Answer answer;
    if (matrix_) {
      answer.cones.push_back(ReadMatrix(context, arrays, ""));
    } else {
      answer.x = ReadCells(context, arrays, "");
    }
    if (arrays.contains("dual")) {
      answer.w.setZero(fits_ + starts_.back());
      answer.w.tail(starts_.back()) = arrays.at("dual").values;
    }
    return answer;
  }

  void Write(Context& /*context*/, Meaning /*meaning*/, Answer answer,
             Arrays& arrays) const override {
    if (matrix_) {
      StoreFactors(answer.cones[0], "", arrays);
    } else {
      arrays["x"] = {shape_, std::move(answer.x)};
    }
    arrays["dual"] = {dual_shape_, answer.w.tail(starts_.back())};
  }

  void Name(Miss& miss) const override {
    if (starts_.size() <= 2 || miss.row < 0) return;
    miss.term =
        std::ranges::upper_bound(starts_, miss.row) - starts_.begin() - 1;
    miss.row -= starts_[miss.term];
  }

 private:
  Shape shape_;
  bool matrix_;
  Index fits_;
  std::vector<Index> starts_;
  Shape dual_shape_;
};

const DenseMap* AsDense(const AnyMap& any) {
  const auto* map = std::get_if<std::unique_ptr<LinearMap>>(&any);
  return map != nullptr ? dynamic_cast<const DenseMap*>(map->get()) : nullptr;
}

// Whether the columns are in different units, or nearly constant.
bool LooksAwkward(const Matrix& m) {
  const Eigen::ArrayXd squares = m.colwise().squaredNorm();
  const Eigen::ArrayXd sums = m.colwise().sum();
  return squares.maxCoeff() > 100 * squares.minCoeff() ||
         (sums.square() > 0.9 * Real(m.rows()) * squares).count() > 1;
}

bool IsSemidefiniteCone(const Oracle& oracle) {
  const auto* spectral = dynamic_cast<const SpectralOracle*>(&oracle);
  return spectral != nullptr && spectral->kind() == Oracle::Kind::kUnboundedSet;
}

bool IsProgram(const Composite& composite) {
  const auto is_box = [](const auto& oracle) {
    return dynamic_cast<Box*>(oracle.get()) != nullptr;
  };
  const auto is_listed = [](const AnyMap& map) {
    return std::holds_alternative<CellMap>(map);
  };
  if (!composite.smooth.empty() ||
      !std::ranges::all_of(composite.terms, is_box,
                           &Composite::Term::regularizer)) {
    return false;
  }
  if (IsSemidefiniteCone(*composite.regularizer)) {
    return composite.fits.empty() && composite.distances.empty() &&
           std::ranges::all_of(composite.terms, is_listed,
                               &Composite::Term::map);
  }
  bool wanted = CellCount(composite.shape) <= kAlwaysListed;
  Index cells = 0;
  const auto can_list = [&](const AnyMap& map) {
    if (const DenseMap* dense = AsDense(map)) {
      cells += dense->matrix().size();
      return cells <= kMostListed;
    }
    return !std::holds_alternative<std::unique_ptr<LinearMap>>(map);
  };
  const auto asks = [&](const AnyMap& map) {
    return is_listed(map) ||
           (AsDense(map) != nullptr && LooksAwkward(AsDense(map)->matrix()));
  };
  return is_box(composite.regularizer) &&
         std::ranges::all_of(composite.fits, can_list, &Composite::Fit::map) &&
         std::ranges::all_of(composite.terms, can_list,
                             &Composite::Term::map) &&
         ((wanted && cells <= kAlwaysListed) ||
          std::ranges::any_of(composite.fits, asks, &Composite::Fit::map) ||
          std::ranges::any_of(composite.terms, asks, &Composite::Term::map));
}

class ProgramLister {
 public:
  explicit ProgramLister(Index cells) : cells_(cells) {}

  Index rows() const { return std::ssize(lower_); }

  void AddCost(const CellValues& linear) {
    for (Index k = 0; k < linear.values.size(); ++k) {
      if (linear.values[k] != 0)
        data_.entries.push_back(
            {Program::kCost, linear.cell(k), linear.values[k]});
    }
  }

  void AddDistance(const Composite::Distance& distance) {
    const auto& [target, weights] = distance;
    for (Index k = 0; k < target.values.size(); ++k) {
      const double root = std::sqrt(distance.weight(k));
      data_.entries.push_back({rows(), target.cell(k), root});
      lower_.push_back(root * target.values[k]);
      upper_.push_back(lower_.back());
    }
  }

  // Empty sides are infinite.
  void AddRows(const AnyMap& map, Index count, const Vector& lower,
               const Vector& upper) {
    const Index first = rows();
    if (const auto* list = std::get_if<CellMap>(&map)) {
      for (const auto& [row, cell, value] : list->entries)
        data_.entries.push_back({first + row, cell, value});
      for (const auto& [row, weight, vector] : list->outer_products) {
        data_.outer_products.push_back({first + row, weight, vector});
      }
    } else if (const DenseMap* dense = AsDense(map)) {
      for (Index k = 0; k < count * cells_; ++k) {
        data_.entries.push_back(
            {first + k / cells_, k % cells_, dense->matrix().data()[k]});
      }
    } else {
      for (Index k = 0; k < count; ++k)
        data_.entries.push_back({first + k, k, 1});
    }
    for (Index k = 0; k < count; ++k) {
      lower_.push_back(lower.size() > 0 ? lower[k] : -kInfinity);
      upper_.push_back(upper.size() > 0 ? upper[k] : kInfinity);
    }
  }

  // `box` is null for a semidefinite x.
  Program Finish(const Box* box, Index side, Index fits) && {
    Program program{.lower = Eigen::Map<Vector>(lower_.data(), rows()),
                    .upper = Eigen::Map<Vector>(upper_.data(), rows()),
                    .fits = fits};
    if (box == nullptr) {
      program.cones.push_back(
          {Program::Cone::Kind::kSemidefinite, side, std::move(data_)});
      return program;
    }
    data_.ExpandOuterProducts(kInfinity);
    program.entries = std::move(data_.entries);
    program.least = box->whole_space() ? Vector::Constant(cells_, -kInfinity)
                                       : box->lower();
    program.most =
        box->whole_space() ? Vector::Constant(cells_, kInfinity) : box->upper();
    return program;
  }

 private:
  Index cells_;
  CellMap data_;
  std::vector<double> lower_, upper_;
};

absl::StatusOr<Problem> ComposeProgram(const Composite& composite,
                                       const Options& options) {
  ProgramLister lister(CellCount(composite.shape));
  for (const CellValues& linear : composite.linear) lister.AddCost(linear);
  for (const Composite::Distance& distance : composite.distances)
    lister.AddDistance(distance);
  for (const auto& [map, target] : composite.fits)
    lister.AddRows(map, target.size(), target, target);
  const Index fits = lister.rows();
  std::vector<Index> starts = {0};
  Shape image;
  for (const auto& [map, regularizer] : composite.terms) {
    const auto& box = static_cast<const Box&>(*regularizer);
    image = ImageShape(map, composite.shape);
    lister.AddRows(map, CellCount(image), box.lower(), box.upper());
    starts.push_back(lister.rows() - fits);
  }
  if (composite.terms.size() != 1) image = {starts.back()};
  const auto* box = dynamic_cast<const Box*>(composite.regularizer.get());
  return ProblemOfProgram(
      std::move(lister).Finish(box, composite.shape[0], fits),
      std::make_unique<CompositeDialect>(composite.shape, box == nullptr, fits,
                                         std::move(starts), std::move(image)),
      options);
}

}  // namespace

absl::StatusOr<Problem> Compose(Composite composite, const Options& options) {
  if (absl::Status status = PrepareComposite(composite, options); !status.ok())
    return status;
  if (!IsLiteral(options) && IsProgram(composite))
    return ComposeProgram(composite, options);
  return ModelOfPrepared(std::move(composite), options);
}

}  // namespace wpmm::solver
