#pragma once

#include <SoapySDR/Types.hpp>
#include <cmath>
#include <cstring>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

// A JavaScript value copied out of its engine, so that any thread can use it.
struct Value {
  enum class Kind { Undefined, Boolean, Number, BigInt, String, List, Record };

  Kind kind = Kind::Undefined;
  double number = 0;
  long long integer = 0;
  std::string text;
  std::vector<Value> items;
  std::vector<std::string> keys;  // Of a record, one for each item.

  Value() = default;
  Value(bool value) : kind(Kind::Boolean), number(value) {}
  Value(double value) : kind(Kind::Number), number(value) {}
  Value(int value) : Value(double(value)) {}
  Value(size_t value) : Value(double(value)) {}
  Value(long long value) : kind(Kind::BigInt), integer(value) {}
  Value(std::string value) : kind(Kind::String), text(std::move(value)) {}
  Value(const char* value) : Value(std::string(value)) {}
  Value(const SoapySDR::Kwargs& pairs) : kind(Kind::Record) {
    for (const auto& [key, value] : pairs) with(key, value);
  }
  Value(const SoapySDR::Range& range) {
    with("minimum", range.minimum()).with("maximum", range.maximum()).with("step", range.step());
  }
  Value(const SoapySDR::ArgInfo& info) {
    const char* const types[] = {"bool", "int", "float", "string"};
    // SoapyBladeRF lists an entry whose type was never set, which may not be read as the enum.
    unsigned type;
    static_assert(sizeof type == sizeof info.type);
    std::memcpy(&type, &info.type, sizeof type);
    with("key", info.key).with("value", info.value).with("name", info.name);
    with("description", info.description).with("units", info.units).with("range", info.range);
    with("type", types[type % 4]).with("options", info.options);
  }
  template <typename Item>
  Value(const std::vector<Item>& list) : kind(Kind::List), items(list.begin(), list.end()) {}

  Value& with(const std::string& key, Value value) {
    kind = Kind::Record;
    keys.push_back(key);
    items.push_back(std::move(value));
    return *this;
  }

  bool given() const { return kind != Kind::Undefined; }

  const Value& operator[](size_t index) const {
    static const Value missing;
    return index < items.size() ? items[index] : missing;
  }

  bool boolean() const { return expect(Kind::Boolean, "true or false").number != 0; }
  long long bigint() const { return expect(Kind::BigInt, "a bigint").integer; }
  const std::string& string() const { return expect(Kind::String, "a string").text; }
  const std::vector<Value>& list() const { return expect(Kind::List, "an array").items; }

  double real() const {
    if (kind != Kind::Number || !std::isfinite(number))
      throw std::invalid_argument("expected a finite number");
    return number;
  }

  int whole() const {
    if (real() < 0 || number > 2147483647 || number != std::floor(number)) {
      throw std::invalid_argument("expected a whole number from 0 to 2147483647");
    }
    return int(number);
  }

  SoapySDR::Kwargs kwargs() const {
    if (kind == Kind::String) return SoapySDR::KwargsFromString(text);
    SoapySDR::Kwargs pairs;
    if (given()) expect(Kind::Record, "key=value text or an object of strings");
    for (size_t i = 0; i < keys.size(); i++) pairs[keys[i]] = items[i].string();
    return pairs;
  }

 private:
  const Value& expect(Kind wanted, const char* description) const {
    if (kind != wanted) throw std::invalid_argument(std::string("expected ") + description);
    return *this;
  }
};
