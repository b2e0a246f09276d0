// Eigen's dense core. Its decompositions are in decompositions.h.
#ifndef OWL_EIGEN_H
#define OWL_EIGEN_H

// Makes Eigen a system header, as -isystem would: R CMD check refuses that flag.
#pragma GCC system_header

#include <Eigen/Core>

#endif
