#ifndef OWL_NUMERIC_PARALLEL_H
#define OWL_NUMERIC_PARALLEL_H

#include <algorithm>
#include <functional>
#include <memory>
#include <thread>

#include "../types.h"
#include "workers.h"

namespace owl {

// What a computation may use: threads, and a callback that throws when the
// user wants it to stop.
class Context {
 public:
  Context() = default;
  Context(int threads, std::function<void()> interrupt)
      : workers_(threads > 1 ? std::make_shared<Workers>(threads - 1) : nullptr),
        interrupt_(std::move(interrupt)),
        stop_(std::make_shared<Stop>()) {}

  // Null when there is only the caller's thread.
  Workers* workers() const { return workers_.get(); }

  // For work that is itself one of several parallel tasks.
  Context serial() const {
    Context copy = *this;
    copy.workers_ = nullptr;
    return copy;
  }

  // Safe on any thread. Only the one that made the context runs the callback, and once that has
  // thrown, the others throw the same.
  void check_interrupt() const {
    if (!interrupt_) return;
    if (std::this_thread::get_id() != owner_) {
      if (stop_->raised) std::rethrow_exception(stop_->exception);
      return;
    }
    try {
      interrupt_();
    } catch (...) {
      if (!stop_->raised) stop_->exception = std::current_exception();
      stop_->raised = true;
      throw;
    }
  }

 private:
  struct Stop {
    std::atomic<bool> raised{false};
    std::exception_ptr exception;
  };

  std::shared_ptr<Workers> workers_;
  std::function<void()> interrupt_;
  std::shared_ptr<Stop> stop_;
  std::thread::id owner_ = std::this_thread::get_id();
};

// Runs task(0), ..., task(count - 1), as Workers::run() does.
template <class Task>
void for_each_task(const Context& context, Index count, const Task& task) {
  if (context.workers() != nullptr && count > 1) {
    context.workers()->run(count, std::cref(task));
  } else {
    for (Index i = 0; i < count; ++i) task(i);
  }
}

// Passes over the rows are cut into blocks that depend on `n` alone, so that
// sums are the same for any number of threads.
inline Index block_rows(Index n) { return std::max<Index>(4096, (n / 1024 + 1) * 8); }

// So many rows of some columns stay in the cache between passes.
constexpr Index kCachedRows = 512;

// Runs body(first_row, row_count) on each block of `n` rows. It can be interrupted between them.
template <class Body>
void for_each_block(const Context& context, Index n, const Body& body) {
  const Index size = block_rows(n);
  for_each_task(context, (n + size - 1) / size, [&](Index block) {
    if (block > 0) context.check_interrupt();
    body(block * size, std::min(size, n - block * size));
  });
}

// The sum, in row order, of body(first_row, row_count) over the blocks.
template <class Sum, class Body>
Sum sum_over_blocks(const Context& context, Index n, const Body& body) {
  const Index size = block_rows(n);
  if (context.workers() == nullptr || n <= size) {
    Sum total = body(0, std::min(size, n));
    for (Index first = size; first < n; first += size) {
      context.check_interrupt();
      total += body(first, std::min(size, n - first));
    }
    return total;
  }
  std::vector<Sum> parts((n + size - 1) / size);
  for_each_block(context, n,
                 [&](Index first, Index count) { parts[first / size] = body(first, count); });
  for (std::size_t block = 1; block < parts.size(); ++block) parts[0] += parts[block];
  return parts[0];
}

}  // namespace owl

#endif
