// The entry points from R. They are headers in src/, because Rcpp::compileAttributes() reads no
// subfolder, and R would compile each .cpp file here by itself.
#include "bind_absorbed.h"
#include "bind_blocks.h"
#include "bind_inference.h"
#include "bind_matrix.h"
#include "bind_mixed.h"
#include "bind_mixture.h"
#include "bind_model.h"
#include "bind_neighbourhood.h"
#include "bind_weak_reference.h"
#include "bind_weights.h"
#include "bridge/bridge.cpp"
