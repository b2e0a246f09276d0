// The loop, and the search over starts.
#include "owl/fit/loop.cpp"
#include "owl/fit/search.cpp"
#include "owl/fit/split_merge.cpp"
