#include "solver/problems/model_shape.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace wpmm::solver {

ModelShape::ModelShape(const Program& program)
    : scalars_(program.scalars()), fits_(program.fits) {
  for (const Program::Cone& cone : program.cones) {
    cones_.push_back({cone.kind, cone.size});
    (cone.matrix() ? blocks_ : vector_cells_) += cone.matrix() ? 1 : cone.size;
  }
  blocks_ += (scalars_ > 0 ? 1 : 0) + (vector_cells_ > 0 ? 1 : 0);
}

std::string ModelShape::Suffix(Index block) const {
  return blocks_ == 1 ? "" : absl::StrCat("_", block);
}

void ModelShape::ToArrays(Answer answer, Arrays& arrays) const {
  Index block = 0;
  if (scalars_ > 0)
    arrays["x" + Suffix(block++)] = Array::OfVector(std::move(answer.x));
  Vector* cells = nullptr;
  if (vector_cells_ > 0) {
    cells = &(arrays["x" + Suffix(block++)] =
                  Array::OfVector(Vector(vector_cells_)))
                 .values;
  }
  Index at = 0;
  for (size_t k = 0; k < cones_.size(); ++k) {
    if (cones_[k].matrix()) {
      StoreFactors(answer.cones[k], Suffix(block++), arrays);
    } else {
      cells->segment(std::exchange(at, at + cones_[k].size), cones_[k].size) =
          answer.cones[k].s;
    }
  }
  if (answer.w.size() > 0)
    arrays["dual"] = Array::OfVector(answer.w.tail(answer.w.size() - fits_));
}

Answer ModelShape::FromArrays(Arrays& arrays) const {
  const auto take = [&](const std::string& name) {
    return std::move(arrays.extract(name).mapped());
  };
  Answer answer;
  Index block = 0;
  if (scalars_ > 0) answer.x = take("x" + Suffix(block++)).values;
  const Vector cells =
      vector_cells_ > 0 ? take("x" + Suffix(block++)).values : Vector();
  Index at = 0;
  for (const Program::Cone& cone : cones_) {
    if (cone.matrix()) {
      const std::string suffix = Suffix(block++);
      answer.cones.push_back(
          {.u = take("u" + suffix).AsMatrix(), .s = take("s" + suffix).values});
    } else {
      answer.cones.push_back(
          {.s = cells.segment(std::exchange(at, at + cone.size), cone.size)});
    }
  }
  const Vector dual = take("dual").values;
  answer.w.setZero(fits_ + dual.size());
  answer.w.tail(dual.size()) = dual;
  return answer;
}

}  // namespace wpmm::solver
