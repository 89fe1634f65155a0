#include "solver/oracles/polytope_oracle.h"

#include <algorithm>

namespace wpmm::solver {
namespace {

// The default method repeats the oracle up to this often at one point. A call
// is cheap beside an iteration, and a nearly exact prox needs fewer of those.
constexpr Index kCallsPerProx = 16;

bool SameVertex(const Vertex& a, const Vertex& b) {
  const Index count = a->nonZeros();
  return a == b ||
         (count == b->nonZeros() &&
          std::equal(a->innerIndexPtr(), a->innerIndexPtr() + count,
                     b->innerIndexPtr()) &&
          std::equal(a->valuePtr(), a->valuePtr() + count, b->valuePtr()));
}

}  // namespace

PolytopeOracle::PolytopeOracle(std::unique_ptr<Polytope> polytope)
    : polytope_(std::move(polytope)) {}

absl::Status PolytopeOracle::Prepare(const Shape& shape,
                                     const Options& options) {
  dimension_ = CellCount(shape);
  single_call_ = options.method == MethodKind::kPaper;
  export_vertices_ = options.return_vertices;
  absl::Status status = polytope_->Prepare(dimension_);
  if (status.ok()) corral_ = Corral(polytope_->Radius());
  return status;
}

Vertex PolytopeOracle::CallLmo(Context& context, VectorIn cost) {
  Vector vertex(dimension_);
  polytope_->Minimize(context, cost, vertex);
  return std::make_shared<Eigen::SparseVector<double>>(vertex.sparseView(0, 0));
}

void PolytopeOracle::Descend(Context& context, VectorIn point,
                             Index most_vertices,
                             absl::FunctionRef<Vertex(VectorIn)> find,
                             VectorOut out) {
  corral_.Aim(context, point);
  corral_.Combine(out);
  for (Index added = 0; added < most_vertices; ++added) {
    context.Poll();
    const Vector gradient = out - point;
    const Vertex vertex = find(gradient);
    if (!corral_.vertices().empty() &&
        vertex->dot(gradient) >= out.dot(gradient)) {
      break;
    }
    const bool gained = corral_.Add(context, vertex);
    corral_.Combine(out);
    if (!gained) break;
  }
  proposal_.clear();
  for (Index i = 0; i < corral_.weights().size(); ++i) {
    proposal_.emplace_back(corral_.vertices()[i], corral_.weights()[i]);
  }
}

double PolytopeOracle::Prox(Context& context, VectorIn point, double /*step*/,
                            VectorOut out) {
  if (!single_call_) {
    Descend(
        context, point, kCallsPerProx,
        [&](VectorIn gradient) { return CallLmo(context, gradient); }, out);
    return 0;
  }
  // x - point is a multiple of the gradient at the current point x.
  Vector gradient = -point;
  std::vector<Vertex> pool;
  for (const auto& [vertex, weight] : mixture_) {
    gradient += weight * *vertex;
    pool.push_back(vertex);
  }
  pool.push_back(CallLmo(context, gradient));
  const auto best_in_pool = [&](VectorIn cost) {
    return std::ranges::min(pool, {},
                            [&](const Vertex& v) { return v->dot(cost); });
  };
  Descend(context, point, 10 * std::ssize(pool), best_in_pool, out);
  return 0;
}

void PolytopeOracle::Project(Context& context, VectorIn point, VectorOut out) {
  Descend(
      context, point, 20 * dimension_,
      [&](VectorIn gradient) { return CallLmo(context, gradient); }, out);
}

Conjugate PolytopeOracle::ConjugateAt(Context& context, VectorIn w) {
  return {.value = CallLmo(context, -w)->dot(w)};
}

bool PolytopeOracle::Minimize(Context& context, VectorIn cost, VectorOut out) {
  proposal_ = {{CallLmo(context, cost), 1.0}};
  out = proposal_[0].first->toDense();
  return true;
}

void PolytopeOracle::Commit(double fraction) {
  if (fraction == 1) {
    mixture_ = proposal_;
    return;
  }
  for (auto& [vertex, weight] : mixture_) weight *= 1 - fraction;
  for (const auto& part : proposal_) {
    const auto known = std::ranges::find_if(mixture_, [&](const auto& old) {
      return SameVertex(old.first, part.first);
    });
    if (known == mixture_.end()) {
      mixture_.emplace_back(part.first, fraction * part.second);
    } else {
      known->second += fraction * part.second;
    }
  }
  std::erase_if(mixture_,
                [](const auto& part) { return part.second < kEpsilon / 4; });
}

void PolytopeOracle::Export(const std::string& suffix, Arrays& arrays) const {
  if (!export_vertices_) return;
  Matrix vertices(Rank(), dimension_);
  Vector weights(Rank());
  for (Index i = 0; i < Rank(); ++i) {
    vertices.row(i) = mixture_[i].first->toDense();
    weights[i] = mixture_[i].second;
  }
  arrays["vertices" + suffix] = Array::OfMatrix(vertices);
  arrays["weights" + suffix] = Array::OfVector(weights);
}

}  // namespace wpmm::solver
