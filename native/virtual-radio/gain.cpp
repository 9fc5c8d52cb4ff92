#include "gain.h"

#include <algorithm>

namespace {

// libbladeRF keeps this once for the whole process, so it outlives a radio and is shared between two.
bool bladeRfMuted[2] = {false, false};
constexpr double bladeRfMutedGainDb = -23.75;

// The range is applied in whole decibels, so it ends at -24: a quarter more than the chip can attenuate.
void applyBladeRfTransmitGain(Chain& chain, size_t channel, double askedDb) {
  const double wholeDb = std::clamp(std::round(askedDb), -24.0, 66.0);
  if (bladeRfMuted[channel]) {
    chain.rememberedGainDb = wholeDb;
  } else {
    chain.gainDb = std::max(wholeDb, bladeRfMutedGainDb);
  }
}

// The amplifier's gain is the ratio of a six-bit code to the one that calibration found for 0 dB.
double limeAmplifierDb(const Options& options, double wantedDb) {
  const double unity = options.limeUnityCode;
  if (unity == 0) return wantedDb;
  const double code = std::clamp(std::floor(unity * std::pow(10, wantedDb / 20) + 0.4), 1.0, 63.0);
  return 20 * std::log10(code / unity);
}

// The output stage has steps of 1 dB down to 42 and of 2 dB below; the current amplifier makes up the rest.
void applyLimeTransmitGain(const Options& options, Chain& chain, double askedDb) {
  const double lossDb = std::clamp(std::round(52 - askedDb), 0.0, 52.0);
  chain.outputStageDb = 52 - (lossDb > 10 ? 2 * std::floor(lossDb / 2) : lossDb);
  chain.gainDb = chain.outputStageDb + limeAmplifierDb(options, askedDb - chain.outputStageDb);
}

}  // namespace

void applyGain(Radio& radio, int direction, size_t channel, double askedDb) {
  Chain& chain = radio.chains[direction][channel];
  const SoapySDR::Range& range = radio.model.sides[direction].gainDb;
  if (chain.automaticGain) return;
  if (std::isnan(askedDb)) askedDb = range.minimum();
  const auto limited = [&](double gainDb) { return std::clamp(gainDb, range.minimum(), range.maximum()); };

  if (direction == TX && radio.is(Family::BladeRf)) {
    applyBladeRfTransmitGain(chain, channel, askedDb);
  } else if (direction == TX && radio.is(Family::Lime)) {
    applyLimeTransmitGain(radio.options, chain, limited(askedDb));
  } else if (radio.is(Family::Pluto) || (direction == TX && radio.is(Family::HackRf))) {
    chain.gainDb = limited(std::trunc(askedDb));
  } else {
    chain.gainDb = limited(range.step() > 0 ? std::round(askedDb / range.step()) * range.step() : askedDb);
  }
}

double reportedGainDb(const Radio& radio, int direction, size_t channel) {
  const Chain& chain = radio.chains[direction][channel];
  if (direction != TX || !radio.is(Family::BladeRf)) return chain.gainDb;
  return std::round(bladeRfMuted[channel] ? chain.rememberedGainDb : chain.gainDb);
}

void setBladeRfMuted(Radio& radio, size_t channel, bool muted) {
  Chain& chain = radio.chains[TX][channel];
  if (bladeRfMuted[channel] == muted) return;
  if (muted) {
    chain.rememberedGainDb = std::exchange(chain.gainDb, bladeRfMutedGainDb);
  } else if (chain.rememberedGainDb < bladeRfMutedGainDb) {
    return;  // The chip refuses the value, and nobody looks at the result.
  } else {
    chain.gainDb = chain.rememberedGainDb;
  }
  bladeRfMuted[channel] = muted;
}

void restoreLimeGain(Radio& radio, size_t channel) {
  Chain& chain = radio.chains[TX][channel];
  const double amplifierDb = std::trunc(chain.gainDb - chain.outputStageDb);
  chain.gainDb = chain.outputStageDb + limeAmplifierDb(radio.options, amplifierDb);
}
