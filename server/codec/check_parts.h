// Checks on the parts of a composite problem.

#ifndef WPMM_SERVER_CODEC_CHECK_PARTS_H_
#define WPMM_SERVER_CODEC_CHECK_PARTS_H_

#include <string>

#include "server/codec/checker.h"
#include "wpmm/v1/composite.pb.h"

namespace wpmm::codec {

// What the size of a problem's working memory depends on.
struct Footprint {
  Shape shape;
  // Whether x is kept as factors, and whether its view can then be sparse.
  bool factored = false;
  bool sparse = false;
  double listed_cells = 0;  // That the data name one by one.
  double term_cells = 0;    // Of the terms' images.
  double outer_products = 0;
  double matrix_cells = 0;  // Of the semidefinite blocks, held densely.
  // What CGAL needs: a bounded set on x, and no penalty.
  bool suits_cgal = false;
  bool swept = false;  // Whether the default method sweeps over its rows.
};

bool IsLowRank(const v1::Regularizer& regularizer);
bool IsPenalty(const v1::Regularizer& regularizer);
bool IsBoundedSet(const v1::Regularizer& regularizer);

void CheckRegularizer(Checker& check, const std::string& field,
                      const v1::Regularizer& regularizer, const Shape& shape);

// A matrix and a target with one value for each of its rows.
void CheckFit(Checker& check, const std::string& field, const v1::Array& matrix,
              std::span<const double> target);

Footprint CheckComposite(Checker& check, const v1::CompositeProblem& problem);

}  // namespace wpmm::codec

#endif  // WPMM_SERVER_CODEC_CHECK_PARTS_H_
