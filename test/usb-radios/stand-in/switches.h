// The environment variables that steer the stand-in; docs/driver-tests.md lists them.
#pragma once

#include <cstdio>
#include <cstdlib>
#include <string>

inline std::string textSwitch(const char* name, const std::string& fallback = "") {
  const char* value = std::getenv(name);
  return value && *value ? value : fallback;
}

[[noreturn]] inline void refuseSwitch(const std::string& reason) {
  std::fprintf(stderr, "libusb stand-in: %s\n", reason.c_str());
  std::_Exit(2);
}

inline double numberSwitch(const char* name, double fallback = 0) {
  const std::string text = textSwitch(name);
  if (text.empty()) return fallback;
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (*end || !(value >= 0)) refuseSwitch(std::string(name) + " takes a number from 0 up, not " + text);
  return value;
}
