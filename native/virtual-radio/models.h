#pragma once

#include <SoapySDR/Constants.h>

#include <SoapySDR/Types.hpp>
#include <array>
#include <complex>
#include <string>
#include <vector>

using Sample = std::complex<float>;
using Ticks = long long;

constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;
constexpr double turn = 6.283185307179586;

enum class Family { B210, BladeRf, Lime, Pluto, RtlSdr, HackRf };

// One direction of an imitated radio.
struct Side {
  size_t channels;
  std::vector<std::string> antennas;  // The first is the default.
  std::string gainName;
  SoapySDR::Range gainDb;
  double initialGainDb;
  SoapySDR::Range frequencyHz;
  double fullScale;  // Of the native format.
};

struct Model {
  Family family;
  std::string name, label, driverKey, hardwareKey;
  Side sides[2];  // By direction.
  SoapySDR::RangeList ratesHz;
  SoapySDR::Range bandwidthHz;
  std::vector<std::string> tuningElements;
  std::string nativeFormat;
};

const std::vector<Model>& models();
const Model& modelNamed(const std::string& name);

// A fault that recurs every `periodS` of the radio's clock; never, for 0.
struct Recurring {
  double periodS = 0, nextS = 0;
  bool due(double nowS) {
    if (periodS <= 0) return false;
    if (nextS == 0) nextS = nowS + periodS;
    if (nowS < nextS) return false;
    nextS = nowS + periodS;
    return true;
  }
};

enum class Times { Sound, Frozen, Leaping, Wild };

// Major, minor, patch.
using Version = std::array<int, 3>;

// The device arguments; docs/virtual-radios.md describes them.
struct Options {
  explicit Options(const SoapySDR::Kwargs& args);

  double snrDb, lossDb, ppm, cfoHz, dopplerHz, dc, patienceS, masterClockHz;
  double unplugAfterS, abortAfterS, crashAfterS, hangAfterS;  // 0 is never.
  int skewSamples, seed, sendFrames, receiveFrames, limeUnityCode;
  Version bladeRfDriver, bladeRfFpga;
  Sample mix[2][2];  // [RX channel][TX channel]
  bool shortTransfers, falseOverflows, hangsOnClose, summary;
  Times times;
  Recurring overflow, underflow, late, timeout, receiveStall, transmitStall;
};

double numberArgument(const SoapySDR::Kwargs& args, const std::string& key, double fallback, double least,
                      double most);
std::string textArgument(const SoapySDR::Kwargs& args, const std::string& key, const std::string& fallback);
