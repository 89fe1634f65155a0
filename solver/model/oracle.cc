#include "solver/model/oracle.h"

#include <cmath>

#include "absl/strings/str_cat.h"

namespace wpmm::solver {

void Oracle::Project(Context& context, VectorIn point, VectorOut out) {
  if (IsSet()) {
    Prox(context, point, 1, out);
  } else {
    Assign(context, point, out);
  }
}

double Oracle::Value(Context& /*context*/, VectorIn /*z*/) { return 0; }

bool Oracle::ProjectDual(Context& /*context*/, VectorOut /*w*/) {
  return kind() == Kind::kBoundedSet;
}

void Oracle::Recede(Context& context, VectorOut z) {
  // Beyond any bound that the API takes, and still in range when squared.
  constexpr double kBeyond = 1e100;
  const double largest = z.lpNorm<Eigen::Infinity>();
  if (kind() == Kind::kBoundedSet) z.setZero();
  if (kind() != Kind::kUnboundedSet || largest == 0) return;
  const double stretch = std::exp2(std::round(std::log2(kBeyond / largest)));
  const Vector far = stretch * z;
  Project(context, far, z);
  z = (z.array().abs() < 1e-30 * kBeyond).select(0.0, z / stretch);
}

bool Oracle::Minimize(Context& /*context*/, VectorIn /*cost*/,
                      VectorOut /*out*/) {
  return false;
}

double Oracle::Gauge(Context& /*context*/, VectorIn z) { return z.lpNorm<1>(); }

double Oracle::Magnitude(Context& context, VectorIn z) {
  return std::sqrt(SquaredNorm(context, z));
}

double Oracle::Excess(Context& /*context*/, VectorIn /*z*/) { return 0; }

absl::Status Broadcast(const char* name, Index size, double fallback,
                       Vector& values) {
  if (values.size() <= 1) {
    const double value = values.size() == 1 ? values[0] : fallback;
    values.setConstant(size, value);
  }
  if (values.size() == size) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      name, " has ", values.size(), " values; it needs one, or ", size));
}

}  // namespace wpmm::solver
