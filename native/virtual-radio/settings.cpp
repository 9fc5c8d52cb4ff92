#include "settings.h"

#include <algorithm>
#include <sstream>
#include <stdexcept>

#include "breakdown.h"
#include "gain.h"

namespace {

std::string text(double value) {
  std::ostringstream stream;
  stream.precision(15);
  stream << value;
  return stream.str();
}

bool contains(const SoapySDR::Range& range, double value) {
  return value >= range.minimum() && value <= range.maximum();
}

double clampTo(const SoapySDR::Range& range, double value) {
  return std::isnan(value) ? range.minimum() : std::clamp(value, range.minimum(), range.maximum());
}

}  // namespace

Radio::Radio(const Model& imitated, const SoapySDR::Kwargs& args)
    : model(imitated), options(args), random(options.seed) {
  for (const int direction : {TX, RX}) {
    const Side& side = model.sides[direction];
    for (Chain& chain : chains[direction]) {
      chain = {side.initialGainDb, direction == RX && is(Family::BladeRf), side.antennas[0]};
    }
  }
  if (options.masterClockHz > 0) masterClockHz = options.masterClockHz;
  if (is(Family::B210)) clockOffsetS = 1234.5;  // It has been counting since it was powered.
  if (is(Family::B210)) tuning[TX].bandwidthHz = tuning[RX].bandwidthHz = 56e6;
  statistics["loudestGainDb"] = NAN;
  if (is(Family::HackRf) && !args.count("dc")) options.dc = 0.02;
}

Lock Settings::enterDriver() const {
  Lock lock = Air::shared().enter();
  if (radio_.hasStreamedFor(radio_.options.hangAfterS)) hang(lock);
  return lock;
}

Lock Settings::enter() const {
  Lock lock = enterDriver();
  if (radio_.unplugged()) throw std::runtime_error("USB transfer failed: no such device");
  return lock;
}

Settings::Kwargs Settings::getHardwareInfo() const {
  Kwargs info{{"imitation", radio_.model.name}};
  if (!radio_.is(Family::BladeRf)) return info;
  const auto [major, minor, patch] = radio_.options.bladeRfFpga;
  info["fpga_version"] = text(major) + '.' + text(minor) + '.' + text(patch);
  info["fpga_size"] = "49";
  info["fw_version"] = "2.4.0";
  return info;
}

size_t Settings::existingChannel(int direction, size_t channel) const {
  if (radio_.is(Family::Pluto)) return 0;
  if (channel >= side(direction).channels) throw std::runtime_error("no such channel");
  return channel;
}

Chain& Settings::chain(int direction, size_t channel) const {
  return radio_.chains[direction == RX][existingChannel(direction, channel)];
}

void Settings::choose(std::string& setting, const std::string& value, const Names& choices) {
  if (!std::count(choices.begin(), choices.end(), value)) throw std::runtime_error("unknown choice " + value);
  setting = value;
}

void Settings::setAntenna(int direction, size_t channel, const std::string& name) {
  const Lock lock = enter();
  if (!radio_.is(Family::BladeRf)) choose(chain(direction, channel).antenna, name, side(direction).antennas);
}

std::string Settings::getAntenna(int direction, size_t channel) const {
  const Lock lock = enter();
  return chain(direction, channel).antenna;
}

bool Settings::hasGainMode(int direction, size_t) const {
  return direction == RX && !radio_.is(Family::Lime) && !radio_.is(Family::HackRf);
}

void Settings::setGainMode(int direction, size_t channel, bool automatic) {
  const Lock lock = enter();
  chain(direction, channel).automaticGain = automatic && hasGainMode(direction, channel);
}

bool Settings::getGainMode(int direction, size_t channel) const {
  const Lock lock = enter();
  return chain(direction, channel).automaticGain;
}

void Settings::setGain(int direction, size_t channel, double gainDb) {
  const Lock lock = enter();
  applyGain(radio_, direction == RX, existingChannel(direction, channel), gainDb);
}

double Settings::getGain(int direction, size_t channel) const {
  const Lock lock = enter();
  return reportedGainDb(radio_, direction == RX, existingChannel(direction, channel));
}

// Only the B210 undoes OFFSET. The Lime ignores it, and the others are left off frequency by it.
void Settings::setFrequency(int direction, size_t channel, double frequencyHz, const Kwargs& args) {
  const double offsetHz = radio_.is(Family::Lime) ? 0 : numberArgument(args, "OFFSET", 0, -30e6, 30e6);
  setFrequency(direction, channel, "RF", frequencyHz + offsetHz, {});
  const Names& elements = radio_.model.tuningElements;
  if (elements.size() > 1) setFrequency(direction, channel, elements[1], -offsetHz, {});
}

void Settings::setFrequency(int direction, size_t, const std::string& element, double value, const Kwargs&) {
  const Lock lock = enter();
  std::string known;
  choose(known, element, radio_.model.tuningElements);
  Tuning& tuning = radio_.tuning[direction == RX];
  if (element == "BB") tuning.basebandHz = clampTo({-30e6, 30e6}, value);
  if (element == "CORR") tuning.correctionPpm = clampTo({-1000, 1000}, value);
  if (element != "RF") return;
  // A stock Pluto cannot reach all that it reports, and says nothing.
  if (radio_.is(Family::Pluto) && !contains({325e6, 3.8e9}, value)) return;
  if (!radio_.is(Family::B210) && !contains(side(direction).frequencyHz, value)) {
    throw std::runtime_error("cannot tune to " + text(value) + " Hz");
  }
  tuning.rfHz = clampTo(side(direction).frequencyHz, value);
}

double Settings::getFrequency(int direction, size_t) const {
  const Lock lock = enter();
  const Tuning& tuning = radio_.tuning[direction == RX];
  return tuning.rfHz + tuning.basebandHz;
}

double Settings::getFrequency(int direction, size_t, const std::string& element) const {
  const Lock lock = enter();
  const Tuning& tuning = radio_.tuning[direction == RX];
  return element == "RF" ? tuning.rfHz : element == "BB" ? tuning.basebandHz : tuning.correctionPpm;
}

Settings::RangeList Settings::getFrequencyRange(int direction, size_t, const std::string& element) const {
  return {element == "RF"   ? side(direction).frequencyHz
          : element == "BB" ? Range(-8e6, 8e6)
                            : Range(-1000, 1000)};
}

// A B210 takes the highest power-of-two multiple of the rate that the number of channels allows, unless that
// is two. A new clock opens both filters to its own rate, and the driver goes on reporting the old width.
void Settings::chooseMasterClock(size_t channels) {
  if (!radio_.is(Family::B210)) return;
  const double mostHz = 61.44e6 / double(channels), beforeHz = radio_.masterClockHz;
  if (radio_.options.masterClockHz == 0) {
    radio_.masterClockHz = radio_.rateHz;
    while (2 * radio_.masterClockHz <= mostHz) radio_.masterClockHz *= 2;
    if (radio_.masterClockHz == 2 * radio_.rateHz) radio_.masterClockHz = radio_.rateHz;
  }
  if (radio_.masterClockHz != beforeHz) {
    for (Tuning& tuning : radio_.tuning) tuning.filterHz = radio_.masterClockHz;
  }
  if (radio_.masterClockHz > mostHz) {
    throw std::runtime_error("the master clock can be 30.72 MHz at most with two channels");
  }
}

// One rate serves both directions.
void Settings::setSampleRate(int, size_t, double rateHz) {
  const Lock lock = enter();
  const RangeList& ranges = radio_.model.ratesHz;
  if (radio_.is(Family::B210)) {
    rateHz = clampTo(ranges[0], rateHz);
    const double fixedHz = radio_.options.masterClockHz;
    if (fixedHz > 0) rateHz = fixedHz / std::max(1.0, std::round(fixedHz / rateHz));
  } else if (std::none_of(ranges.begin(), ranges.end(),
                          [&](auto& range) { return contains(range, rateHz); })) {
    if (radio_.is(Family::Pluto)) return;
    throw std::runtime_error("cannot set a sample rate of " + text(rateHz));
  }
  if (radio_.is(Family::BladeRf)) rateHz = std::floor(rateHz);
  radio_.rateWasSet = true;
  const double beforeHz = std::exchange(radio_.rateHz, rateHz);
  const size_t receiving = radio_.receiver ? radio_.receiver->channels.size() : 1;
  chooseMasterClock(std::max(receiving, radio_.transmitter ? radio_.transmitter->channels.size() : 1));
  if (rateHz == beforeHz) return;

  // Ticks are counted at the rate, so nothing that is under way survives.
  for (auto& emissions : radio_.emissions) emissions.clear();
  if (radio_.receiver) radio_.receiver->restartAt(radio_.now());
  if (radio_.transmitter) radio_.transmitter->forgetQueue();
  if (radio_.is(Family::BladeRf)) radio_.clockOffsetS = -Air::shared().nowS();
}

double Settings::getSampleRate(int, size_t) const {
  const Lock lock = enter();
  return radio_.rateHz;
}

Settings::RangeList Settings::getSampleRateRange(int, size_t) const {
  const Lock lock = enter();
  if (!radio_.is(Family::B210)) return radio_.model.ratesHz;
  return {Range(radio_.masterClockHz / 512, radio_.masterClockHz)};
}

void Settings::setBandwidth(int direction, size_t channel, double bandwidthHz) {
  const Lock lock = enter();
  Tuning& tuning = radio_.tuning[direction == RX];
  tuning.filterHz = tuning.bandwidthHz = clampTo(radio_.model.bandwidthHz, bandwidthHz);
  if (radio_.is(Family::Lime) && direction == TX) restoreLimeGain(radio_, existingChannel(TX, channel));
}

// The Pluto takes any width, but lists only these.
Settings::RangeList Settings::getBandwidthRange(int, size_t) const {
  if (!radio_.is(Family::Pluto)) return {radio_.model.bandwidthHz};
  RangeList listed{{0.2e6, 0.2e6}};
  for (double widthHz = 1e6; widthHz <= 10e6; widthHz += 1e6) listed.emplace_back(widthHz, widthHz);
  return listed;
}

double Settings::getBandwidth(int direction, size_t) const {
  const Lock lock = enter();
  return radio_.tuning[direction == RX].bandwidthHz;
}

void Settings::setMasterClockRate(double rateHz) {
  const Lock lock = enter();
  if (radio_.is(Family::B210))
    radio_.options.masterClockHz = radio_.masterClockHz = clampTo({220e3, 61.44e6}, rateHz);
}

double Settings::getMasterClockRate() const {
  const Lock lock = enter();
  return radio_.is(Family::B210) ? radio_.masterClockHz : 0;
}

bool Settings::hasHardwareTime(const std::string& what) const {
  return what.empty() && !radio_.is(Family::Pluto) && !radio_.is(Family::HackRf);
}

long long Settings::getHardwareTime(const std::string&) const {
  const Lock lock = enter();
  if (!hasHardwareTime("")) return 0;
  if (!radio_.is(Family::Lime)) return radio_.timeNs(radio_.now());
  // The Lime knows the time only from the packets that it receives.
  const Ticks lastPacket = radio_.now() - radio_.now() % 1020;
  return radio_.receiving() ? std::max(0LL, radio_.timeNs(lastPacket)) + limeClockShiftNs_ : 0;
}

void Settings::setHardwareTime(long long timeNs, const std::string&) {
  const Lock lock = enter();
  const double shiftS = 1e-9 * (double(timeNs) - double(radio_.timeNs(radio_.now())));
  if (std::abs(shiftS) > 4e9) throw std::runtime_error("the time is out of range");
  if (radio_.is(Family::Lime)) {
    limeClockShiftNs_ = std::llround(1e9 * shiftS);
  } else {
    radio_.clockOffsetS += shiftS;
  }
}

Settings::Names Settings::listSensors() const {
  return {"bursts",        "samplesSent", "samplesDropped",      "underflows",     "overflows",
          "latePackets",   "peak",        "valuesPastFullScale", "carriersLeftOn", "burstsLeftOpen",
          "loudestGainDb", "messageGaps", "calibrationTones",    "txFilterHz",     "rxFilterHz"};
}

std::string Settings::readSensor(const std::string& key) const {
  const Lock lock = enterDriver();
  std::string known;
  choose(known, key, listSensors());
  if (key == "txFilterHz") return text(radio_.tuning[TX].filterHz);
  if (key == "rxFilterHz") return text(radio_.tuning[RX].filterHz);
  return text(radio_.statistics[key]);
}

SoapySDR::ArgInfoList Settings::getSettingInfo() const {
  SoapySDR::ArgInfo loss;
  loss.key = loss.name = "loss";
  loss.value = "0";
  loss.description = "Attenuation added to the cable";
  loss.units = "dB";
  loss.type = SoapySDR::ArgInfo::FLOAT;
  loss.range = {-100, 200};
  return {loss};
}

void Settings::writeSetting(const std::string& key, const std::string& value) {
  const Lock lock = enter();
  if (key != "loss") throw std::runtime_error("unknown setting " + key);
  radio_.options.lossDb = numberArgument({{key, value}}, key, 0, -100, 200);
}

std::string Settings::readSetting(const std::string& key) const {
  const Lock lock = enter();
  return key == "loss" ? text(radio_.options.lossDb) : "";
}
