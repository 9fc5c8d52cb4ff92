#include "models.h"

#include <SoapySDR/Logger.hpp>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <set>
#include <sstream>
#include <stdexcept>

const std::vector<Model>& models() {
  // clang-format off
  static const auto &all = *new std::vector<Model>{
      {Family::B210, "b210", "USRP B210", "b200", "B210",
       {{2, {"TX/RX"}, "PGA", {0, 89.75, 0.25}, 0, {50e6, 6e9}, 32768},
        {2, {"RX2", "TX/RX"}, "PGA", {0, 76, 1}, 0, {50e6, 6e9}, 32768}},
       {{62.5e3, 61.44e6}}, {0.2e6, 56e6}, {"RF", "BB"}, "CS16"},
      {Family::BladeRf, "bladerf2", "bladeRF 2.0 micro", "bladeRF", "bladerf2",
       {{2, {"TX"}, "dsa", {-23750 * 0.001f, 66, 0.25}, 56, {47e6, 6e9}, 2048},
        {2, {"RX"}, "full", {-15, 60, 1}, 60, {70e6, 6e9}, 2048}},
       {{520834, 61.44e6}}, {0.2e6, 56e6}, {"RF"}, "CS16"},
      {Family::Lime, "lime", "LimeSDR-USB", "FX3", "LimeSDR-USB",
       {{2, {"BAND1", "BAND2", "NONE"}, "PAD", {-12, 64}, 0, {0, 3.8e9}, 32767},
        {2, {"LNAL", "LNAH", "LNAW", "LB1", "LB2", "NONE"}, "LNA", {-12, 61, 1}, 32, {0, 3.8e9}, 32767}},
       {{0.1e6, 61.44e6}}, {1.4e6, 130e6}, {"RF", "BB"}, "CS16"},
      {Family::Pluto, "pluto", "PlutoSDR", "PlutoSDR", "ADALM-PLUTO",
       {{1, {"A"}, "PGA", {0, 89}, 79, {70e6, 6e9}, 32768},
        {1, {"A_BALANCED"}, "PGA", {0, 73, 1}, 0, {70e6, 6e9}, 2048}},
       {{65105, 61.44e6}}, {0.2e6, 10e6}, {"RF"}, "CS16"},
      {Family::RtlSdr, "rtlsdr", "RTL-SDR", "RTLSDR", "R820T",
       {{0, {""}, "", {}, 0, {}, 128},
        {1, {"RX"}, "TUNER", {0, 49.6}, 0, {24e6, 1764e6}, 128}},
       {{225001, 300000}, {900001, 3.2e6}}, {0, 8e6}, {"RF", "CORR"}, "CS8"},
      {Family::HackRf, "hackrf", "HackRF One", "HackRF", "HackRF One",
       {{1, {"TX/RX"}, "VGA", {0, 61, 1}, 0, {0, 7.25e9}, 128},
        {1, {"TX/RX"}, "LNA", {0, 116, 2}, 32, {0, 7.25e9}, 128}},
       {{1e6, 20e6}}, {1.75e6, 28e6}, {"RF"}, "CS8"},
  };
  // clang-format on
  return all;
}

const Model& modelNamed(const std::string& name) {
  std::string names;
  for (const Model& model : models()) {
    if (model.name == name) return model;
    names += (names.empty() ? "" : ", ") + model.name;
  }
  throw std::runtime_error("unknown imitate=" + name + "; choose from " + names);
}

std::string textArgument(const SoapySDR::Kwargs& args, const std::string& key, const std::string& fallback) {
  const auto found = args.find(key);
  return found == args.end() ? fallback : found->second;
}

double numberArgument(const SoapySDR::Kwargs& args, const std::string& key, double fallback, double least,
                      double most) {
  if (!args.count(key)) return fallback;
  const std::string& text = args.at(key);
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (!text.empty() && *end == 0 && value >= least && value <= most) return value;
  std::ostringstream message;
  message << key << " must be a plain number from " << least << " to " << most << ", not \"" << text << '"';
  throw std::runtime_error(message.str());
}

namespace {

// Four entries such as 0.5 or 0.5@90 (degrees), separated by colons.
void readMix(const std::string& text, Sample (&mix)[2][2]) {
  std::istringstream entries(text);
  std::string entry;
  int count = 0;
  for (; std::getline(entries, entry, ':') && count <= 4; count++) {
    const size_t at = entry.find('@');
    const SoapySDR::Kwargs parts{{"a mix gain", entry.substr(0, at)},
                                 {"a mix angle", at == std::string::npos ? "0" : entry.substr(at + 1)}};
    const double gain = numberArgument(parts, "a mix gain", 0, -100, 100);
    const double angle = numberArgument(parts, "a mix angle", 0, -360, 360) * turn / 360;
    if (count < 4) mix[count / 2][count % 2] = Sample(gain * std::polar(1.0, angle));
  }
  if (count != 4) throw std::runtime_error("mix needs four entries, such as 1:0.5@90:0:1");
}

Times readTimes(const std::string& text) {
  if (text == "sound") return Times::Sound;
  if (text == "frozen") return Times::Frozen;
  if (text == "leaping") return Times::Leaping;
  if (text == "wild") return Times::Wild;
  throw std::runtime_error("unknown times=" + text + "; choose from sound, frozen, leaping, wild");
}

Version readVersion(const SoapySDR::Kwargs& args, const std::string& key, const std::string& fallback) {
  const std::string text = textArgument(args, key, fallback);
  Version version{};
  char extra = 0;
  if (std::sscanf(text.c_str(), "%4d.%4d.%4d%c", &version[0], &version[1], &version[2], &extra) == 3) {
    return version;
  }
  throw std::runtime_error(key + " must be a version such as " + fallback + ", not \"" + text + '"');
}

}  // namespace

Options::Options(const SoapySDR::Kwargs& args) {
  std::set<std::string> known{"driver", "imitate", "serial",         "label",       "mix",
                              "times",  "type",    "driver_version", "fpga_version"};
  const auto number = [&](const char* key, double fallback, double least, double most) {
    known.insert(key);
    return numberArgument(args, key, fallback, least, most);
  };
  snrDb = number("snr", 30, -50, 150);
  lossDb = number("loss", 0, -100, 200);
  ppm = number("ppm", 0, -500, 500);
  cfoHz = number("cfo", 0, -1e7, 1e7);
  dopplerHz = number("doppler", 0, 0, 2000);
  dc = number("dc", 0, 0, 1);
  patienceS = number("patience", 0.5, 0, 60);
  unplugAfterS = number("unplug_after", 0, 0, 1e9);
  abortAfterS = number("abort_after", 0, 0, 1e9);
  crashAfterS = number("crash_after", 0, 0, 1e9);
  hangAfterS = number("hang_after", 0, 0, 1e9);
  hangsOnClose = number("hang_on_close", 0, 0, 1) != 0;
  masterClockHz = number("master_clock_rate", 0, 220e3, 61.44e6);
  skewSamples = int(number("skew", 0, 0, 1000));
  seed = int(number("seed", 1, 0, 2e9));
  sendFrames = int(number("num_send_frames", 16, 2, 4096));
  receiveFrames = int(number("num_recv_frames", 16, 2, 4096));
  limeUnityCode = int(number("iamp", 0, 0, 63));
  bladeRfDriver = readVersion(args, "driver_version", "0.4.2");
  bladeRfFpga = readVersion(args, "fpga_version", "0.16.0");
  shortTransfers = number("short_transfers", 0, 0, 1) != 0;
  falseOverflows = number("false_overflows", 0, 0, 1) != 0;
  summary = number("summary", 0, 0, 1) != 0;
  overflow.periodS = number("overflow_every", 0, 0, 1e9);
  underflow.periodS = number("underflow_every", 0, 0, 1e9);
  late.periodS = number("late_every", 0, 0, 1e9);
  timeout.periodS = number("timeout_every", 0, 0, 1e9);
  receiveStall.periodS = number("rx_stall_every", 0, 0, 1e9);
  transmitStall.periodS = number("tx_stall_every", 0, 0, 1e9);
  times = readTimes(textArgument(args, "times", "sound"));

  readMix(textArgument(args, "mix", "1.27@20:0.62@110:0.62@-30:1.27@-100"), mix);
  const int deadTx = int(number("dead_tx", -1, 0, 1)), deadRx = int(number("dead_rx", -1, 0, 1));
  const bool swapped = number("swap", 0, 0, 1) != 0;
  for (int rx = 0; rx < 2; rx++) {
    if (swapped) std::swap(mix[rx][0], mix[rx][1]);
    for (int tx = 0; tx < 2; tx++) {
      if (tx == deadTx || rx == deadRx) mix[rx][tx] = 0;
    }
  }
  for (const auto& entry : args) {
    // SoapyRemote passes its own keys on.
    if (known.count(entry.first) || entry.first.find("remote") != std::string::npos) continue;
    SoapySDR::log(SOAPY_SDR_WARNING, "the virtual radio ignores the unknown argument " + entry.first);
  }
}
