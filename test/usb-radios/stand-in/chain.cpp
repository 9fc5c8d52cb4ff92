#include "chain.h"

static Event& describeTuning(Event& event, int chain, const ChainSettings& settings) {
  return event.number("chain", chain)
      .number("frequencyHz", std::round(settings.frequencyHz))
      .number("sampleRateHz", std::round(settings.sampleRateHz))
      .number("filterCornerHz", std::round(settings.filterCornerHz));
}

void recordReceiveStart(const char* radio, int chain, uint64_t time, const ChainSettings& settings) {
  Event event(radio, "rxStart");
  describeTuning(event.number("time", time), chain, settings).number("gainDb", settings.gainDb);
}

void TransmitChain::describe(Event&& event) const {
  describeTuning(event, index_, settings_)
      .number("attenuationDb", 0 - settings_.gainDb)
      .flag("enabled", enabled_);
}

void TransmitChain::configure(const ChainSettings& settings) {
  if (settings == settings_) return;
  const bool gainChanged = settings.gainDb != settings_.gainDb;
  settings_ = settings;
  amplitude_ = settings.amplitude();
  signalRecorded_ = false;
  if (gainChanged) describe(Event(radio_, "attenuation"));
}

void TransmitChain::setEnabled(bool enabled) {
  if (enabled == enabled_) return;
  enabled_ = enabled;
  describe(Event(radio_, enabled ? "txOn" : "txOff"));
}

void TransmitChain::startBurst(uint64_t time) {
  describe(std::move(Event(radio_, "txStart").number("time", time)));
}

void TransmitChain::noteSignal(uint64_t time) {
  if (tally_.firstSignal < 0) tally_.firstSignal = tally_.played;
  tally_.lastSignal = tally_.played;
  if (signalRecorded_) return;
  signalRecorded_ = true;
  describe(std::move(Event(radio_, "signal").number("time", time)));
}

void TransmitChain::close() {
  if (tally_.played > 0 || tally_.cancelled > 0 || enabled_) {
    describe(std::move(
        Event(radio_, "txTotal")
            .number("played", tally_.played)
            .number("signalSamples", tally_.firstSignal < 0 ? 0 : tally_.lastSignal - tally_.firstSignal + 1)
            .number("cancelled", tally_.cancelled)
            .number("underflows", tally_.underflows)
            .number("latePackets", tally_.latePackets)
            .number("lastMagnitude", std::abs(last_))));
  }
  tally_ = {};
  signalRecorded_ = false;
}
