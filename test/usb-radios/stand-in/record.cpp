#include "record.h"

#include <chrono>
#include <cmath>

#include "switches.h"

double wallSeconds() {
  using Clock = std::chrono::steady_clock;
  static const Clock::time_point start = Clock::now();
  return std::chrono::duration<double>(Clock::now() - start).count();
}

static std::FILE* openRecord() {
  const std::string path = textSwitch("MOCK_RECORD");
  if (path.empty()) return nullptr;
  std::FILE* file = std::fopen(path.c_str(), "a");
  if (!file) refuseSwitch("cannot write MOCK_RECORD, " + path);
  return file;
}

Event::Event(const char* radio, const char* name) {
  text("radio", radio).text("event", name).number("seconds", std::round(wallSeconds() * 1e4) / 1e4);
}

Event::~Event() {
  static std::FILE* const file = openRecord();
  static const bool logs = numberSwitch("MOCK_LOG");
  if (logs) std::fprintf(stderr, "[mock] {%s}\n", line_.c_str());
  if (!file) return;
  std::fprintf(file, "{%s}\n", line_.c_str());
  std::fflush(file);  // A driver may abort the process at any moment.
}

Event& Event::number(const char* key, double value) {
  char digits[32];
  std::snprintf(digits, sizeof digits, "%.12g", value);
  return add(key, std::isfinite(value) ? digits : "null");
}

Event& Event::flag(const char* key, bool value) { return add(key, value ? "true" : "false"); }

Event& Event::text(const char* key, const char* value) { return add(key, '"' + std::string(value) + '"'); }

Event& Event::add(const char* key, const std::string& json) {
  line_ += (line_.empty() ? "\"" : ",\"") + std::string(key) + "\":" + json;
  return *this;
}
