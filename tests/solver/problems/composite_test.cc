#include "solver/problems/composite.h"

#include <gmock/gmock.h>

#include <cmath>
#include <string>
#include <utility>

#include "solver/oracles/bounded_sets.h"
#include "solver/oracles/box.h"
#include "solver/oracles/polytope_oracle.h"
#include "solver/oracles/spectral_oracle.h"
#include "tests/solver/support/regularizers.h"
#include "tests/solver/support/solving.h"

namespace wpmm::solver {
namespace {

// A random problem with a solution, stated both to the solver and densely.
class RandomComposite {
 public:
  explicit RandomComposite(int seed) : random_(seed) {
    rows_ = random_.Integer(2, 4);
    const Index columns =
        random_.Integer(0, 1) == 0 ? rows_ : random_.Integer(1, 4);
    size_ = rows_ * columns;
    composite.shape = {rows_, columns};
    dense.fit.resize(0, size_);
    dense.linear = Vector::Zero(size_);

    const Regularizer own = Pick(AllRegularizers(random_, rows_, columns));
    composite.regularizer = own.make();
    dense.terms.push_back({Matrix::Identity(size_, size_), own.reference});
    Vector inside = Vector::Zero(size_);
    for (int i = 0; i < 4 * size_; ++i) {
      inside +=
          own.reference.prox(random_.Gaussian(size_), 1) / Real(4 * size_);
    }
    const std::unique_ptr<Oracle> probe = own.make();
    probe->Prepare(composite.shape, {}).IgnoreError();
    AddSmoothPart(probe->kind() == Oracle::Kind::kBoundedSet);
    for (Index i = random_.Integer(0, 2); i > 0; --i) AddTerm(inside);
  }

  Composite composite;
  reference::DenseProblem dense;
  std::string description;

 private:
  Regularizer Pick(const std::vector<Regularizer>& choices) {
    Regularizer choice = choices[random_.Integer(0, std::ssize(choices) - 1)];
    description += choice.name + "; ";
    return choice;
  }

  void AddSquares(const Matrix& rows, const Vector& target) {
    dense.fit.conservativeResize(dense.fit.rows() + rows.rows(), size_);
    dense.fit.bottomRows(rows.rows()) = rows;
    dense.target.conservativeResize(dense.fit.rows());
    dense.target.tail(target.size()) = target;
  }

  void AddDistance(bool weighted, bool complete) {
    Composite::Distance distance;
    Matrix rows = Matrix::Zero(complete ? size_ : (size_ + 1) / 2, size_);
    distance.target.values = random_.Gaussian(rows.rows());
    if (weighted) distance.weights.resize(rows.rows());
    for (Index k = 0; k < rows.rows(); ++k) {
      if (!complete)
        distance.target.cells.push_back(random_.Integer(0, size_ - 1));
      if (weighted) distance.weights[k] = random_.Uniform(0.2, 3);
      rows(k, distance.target.cell(k)) =
          weighted ? std::sqrt(distance.weights[k]) : 1;
    }
    AddSquares(rows, rows.rowwise().sum().cwiseProduct(distance.target.values));
    composite.distances.push_back(std::move(distance));
  }

  void AddSmoothPart(bool bounded) {
    const Index kind = random_.Integer(0, bounded ? 4 : 3);
    description += "smooth part " + std::to_string(kind) + "; ";
    if (kind <= 2) AddDistance(kind >= 1, kind <= 1);
    if (kind == 3 || (kind == 2 && !bounded)) {
      const Matrix fit =
          random_.Gaussian(size_ + 2, size_) / std::sqrt(Real(size_));
      const Vector target = random_.Gaussian(fit.rows());
      AddSquares(fit, target);
      composite.fits.push_back({std::make_unique<DenseMap>(fit), target});
    }
    if (kind == 4 || random_.Integer(0, 2) == 0) {
      description += "linear; ";
      dense.linear = random_.Gaussian(size_);
      composite.linear.push_back({.values = dense.linear});
    }
  }

  void AddTerm(const Vector& inside) {
    const Index kind = random_.Integer(0, 3);
    description += "map " + std::to_string(kind) + " to ";
    AnyMap map;
    Matrix matrix = Matrix::Identity(size_, size_);
    Index image_rows = rows_;
    if (kind == 1) {
      image_rows = size_ / rows_;
      map = std::make_unique<UnfoldingMap>(composite.shape, 1);
      matrix.setZero();
      for (Index k = 0; k < size_; ++k)
        matrix(k % image_rows * rows_ + k / image_rows, k) = 1;
    } else if (kind == 2) {
      image_rows = random_.Integer(1, 3);
      matrix = random_.Gaussian(image_rows, size_);
      map = std::make_unique<DenseMap>(matrix);
    } else if (kind == 3) {
      image_rows = random_.Integer(1, 3);
      matrix.setZero(image_rows, size_);
      CellMap list{.rows = image_rows};
      for (Index k = 0; k < 2 * image_rows; ++k) {
        const Triplet entry = {k / 2, random_.Integer(0, size_ - 1),
                               random_.Uniform(0.5, 2)};
        matrix(entry.row, entry.column) += entry.value;
        list.entries.push_back(entry);
      }
      map = std::move(list);
    }
    const Vector image = reference::Times(matrix, inside);
    std::vector<Regularizer> choices = RegularizersAround(
        random_, AsMatrix(image.data(), image_rows, image.size() / image_rows));
    std::erase_if(choices, [&](const Regularizer& choice) {
      return kind >= 2 && choice.name.starts_with("nuclear");
    });
    const Regularizer choice = Pick(choices);
    composite.terms.push_back({std::move(map), choice.make()});
    dense.terms.push_back({matrix, choice.reference});
  }

  reference::Random random_;
  Index rows_, size_;
};

class RandomCompositeTest : public testing::TestWithParam<int> {};

TEST_P(RandomCompositeTest, AgreesWithADenseSolver) {
  constexpr int kSeeds = 100;
  int certified = 0;
  for (int seed = GetParam() * kSeeds; seed < (GetParam() + 1) * kSeeds;
       ++seed) {
    RandomComposite random(seed);
    SCOPED_TRACE(testing::Message()
                 << "seed " << seed << ": " << random.description);
    const double optimum =
        random.dense.Objective(reference::Minimize(random.dense));
    const Solution solution = Solved(Compose(std::move(random.composite), {}));
    const Vector x = Cells(solution.arrays);
    // The dense solver's optimum is good to about this much.
    constexpr double kNoise = 1e-7;
    EXPECT_NEAR(solution.objective, random.dense.Objective(x), 1e-9);
    EXPECT_NEAR(solution.objective, optimum, 2e-4 * std::abs(optimum) + kNoise);
    EXPECT_LT(random.dense.Infeasibility(x), 1e-3 * (1 + x.norm()));
    EXPECT_LE(solution.bound.value_or(-kInfinity), optimum + kNoise);
    EXPECT_THAT(solution.status,
                testing::AnyOf(SolveStatus::kOptimal, SolveStatus::kConverged))
        << solution.reason;
    certified += solution.status == SolveStatus::kOptimal ? 1 : 0;
  }
  EXPECT_GE(certified, kSeeds * 8 / 10);
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomCompositeTest, testing::Range(0, 10));

// log sum exp(x), which is 1-smooth.
class LogSumExp final : public Smooth {
 public:
  double Value(Context& /*context*/, VectorIn x) const override {
    return std::log(x.array().exp().sum());
  }
  void AddGradient(Context& context, VectorIn x,
                   VectorOut gradient) const override {
    gradient.array() += (x.array() - Value(context, x)).exp();
  }
  double Smoothness(Context& /*context*/) const override { return 1; }
};

// The mixtures of the reorderings of 1, ..., n.
class Permutahedron final : public Polytope {
 public:
  absl::Status Prepare(Index dimension) override {
    n_ = dimension;
    return absl::OkStatus();
  }
  void Minimize(Context& /*context*/, VectorIn cost,
                VectorOut vertex) override {
    for (Index i = 0; i < n_; ++i) {
      vertex[i] = Real((cost.head(i + 1).array() >= cost[i]).count() +
                       (cost.tail(n_ - i).array() > cost[i]).count());
    }
  }
  double Radius() const override { return std::pow(Real(n_), 1.5); }

 private:
  Index n_ = 0;
};

// The first cell is at least `least`.
class HalfSpace final : public Oracle {
 public:
  explicit HalfSpace(double least) : least_(least) {}
  absl::Status Prepare(const Shape& /*shape*/,
                       const Options& /*options*/) override {
    return absl::OkStatus();
  }
  Kind kind() const override { return Kind::kUnboundedSet; }
  double Prox(Context& /*context*/, VectorIn point, double /*step*/,
              VectorOut out) override {
    out = point;
    out[0] = std::max(out[0], least_);
    return 0;
  }
  bool ProjectDual(Context& /*context*/, VectorOut w) override {
    w = std::min(w[0], 0.0) * Vector::Unit(w.size(), 0);
    return true;
  }
  Conjugate ConjugateAt(Context& /*context*/, VectorIn w) override {
    return {.value = w[0] * least_};
  }

 private:
  double least_;
};

TEST(CompositeTest, TakesAUsersOwnSmoothTermLmoAndOracle) {
  Composite composite{.shape = {4},
                      .regularizer = std::make_unique<PolytopeOracle>(
                          std::make_unique<Permutahedron>())};
  composite.smooth.push_back(std::make_unique<LogSumExp>());
  composite.terms.push_back({{}, std::make_unique<HalfSpace>(3.4)});
  // The cells add up to 10, and the other three share the rest evenly.
  EXPECT_TRUE(IsCertified(Solved(Compose(std::move(composite), {})),
                          std::log(std::exp(3.4) + 3 * std::exp(2.2))));
}

// 1/2 |x - 1|^2, with a gradient that is not a number past a half.
class Treacherous final : public Smooth {
 public:
  double Value(Context& /*context*/, VectorIn x) const override {
    return (x.array() - 1).square().sum() / 2;
  }
  void AddGradient(Context& /*context*/, VectorIn x,
                   VectorOut gradient) const override {
    gradient.array() += x.array() - (x[0] > 0.5 ? std::nan("") : 1);
  }
  double Smoothness(Context& /*context*/) const override { return 10; }
};

TEST(CompositeTest, ABreakdownReturnsTheLastFinitePoint) {
  Composite composite{.shape = {3}};
  composite.smooth.push_back(std::make_unique<Treacherous>());
  const Solution solution = Solved(Compose(std::move(composite), {}));
  EXPECT_EQ(solution.status, SolveStatus::kNumericalError);
  const Vector x = Cells(solution.arrays);
  EXPECT_GT(x[0], 0.5);
  EXPECT_NEAR(solution.objective, (x.array() - 1).square().sum() / 2, 1e-12);
  EXPECT_FALSE(solution.bound);
}

TEST(CompositeTest, ProvesDisjointSetsInfeasible) {
  Composite composite{.shape = {100},
                      .regularizer = std::make_unique<Simplex>()};
  composite.distances.push_back({{.values = Vector::LinSpaced(100, 0, 1)}});
  composite.terms.push_back(
      {{}, std::make_unique<Box>(Vector::Zero(1), Vector::Constant(1, 0.001))});
  const Solution solution = Solved(Compose(std::move(composite), {}));
  ASSERT_EQ(solution.status, SolveStatus::kInfeasible);
  // The multipliers are larger all over the simplex than anywhere in the box.
  const Vector& w = solution.arrays.at("dual").values;
  EXPECT_GT(w.minCoeff(), 0.001 * w.cwiseMax(0).sum());
}

TEST(CompositeTest, FindsARayOfDescent) {
  Composite composite{.shape = {2},
                      .regularizer = std::make_unique<Box>(Vector::Zero(1))};
  composite.linear.push_back({.values = Eigen::Vector2d(1, -1)});
  EXPECT_EQ(Solved(Compose(std::move(composite), {})).status,
            SolveStatus::kUnbounded);
}

TEST(CompositeTest, NamesThePartThatCannotWork) {
  Composite composite{.shape = {2, 3}};
  composite.terms.push_back(
      {{}, std::make_unique<SpectralOracle>(Spectrum::PsdCone())});
  EXPECT_THAT(Compose(std::move(composite), {}).status().ToString(),
              testing::AllOf(testing::HasSubstr("terms[0]"),
                             testing::HasSubstr("square")));
}

}  // namespace
}  // namespace wpmm::solver
