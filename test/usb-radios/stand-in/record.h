// What reached the radios, one JSON object a line: to the file MOCK_RECORD, and with MOCK_LOG to standard
// error.
#pragma once

#include <string>

double wallSeconds();

/** One line of the record, written when it goes out of scope. */
class Event {
 public:
  Event(const char* radio, const char* name);
  Event(const Event&) = delete;
  ~Event();

  Event& number(const char* key, double value);
  Event& flag(const char* key, bool value);
  Event& text(const char* key, const char* value);

 private:
  Event& add(const char* key, const std::string& json);

  std::string line_;
};
