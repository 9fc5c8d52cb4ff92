// Each peer prints lines of "name amount-per-CPU-second", and exits 1 if its output was wrong.
#pragma once

#include <algorithm>
#include <cstdio>
#include <ctime>

// The best of several rounds, as for our own figures. `work` returns how much it did.
template <typename Work>
void report(const char* name, Work work) {
  double best = 0;
  for (int round = 0; round < 5; round++) {
    const std::clock_t start = std::clock();
    double amount = 0;
    while (std::clock() - start < CLOCKS_PER_SEC / 4) amount += work();
    best = std::max(best, amount * CLOCKS_PER_SEC / (std::clock() - start));
  }
  std::printf("%s %.0f\n", name, best);
}
