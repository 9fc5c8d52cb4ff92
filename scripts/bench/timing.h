// A peer is run as "PROGRAM NAME SECONDS". It prints that work's amount per CPU-second, and exits 1 if its
// output was wrong.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>

// `work` returns how much it did. It always runs once, since later work may need its output.
template <typename Work>
void report(char** arguments, const char* name, Work work) {
  work();
  if (std::strcmp(arguments[1], name) != 0) return;
  const std::clock_t start = std::clock(), ticks = std::atof(arguments[2]) * CLOCKS_PER_SEC;
  double amount = 0;
  while (std::clock() - start < ticks) amount += work();
  std::printf("%.0f\n", amount * CLOCKS_PER_SEC / (std::clock() - start));
}
