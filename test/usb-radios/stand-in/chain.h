// A chain is the path between one connector and its converter.
#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstdint>

#include "record.h"

/** Full scale is 1. */
using Sample = std::complex<float>;
constexpr int CHAINS = 2;
using SamplePair = std::array<Sample, CHAINS>;

/** A converter's output, which saturates. */
inline int quantise(float value, int fullScale) {
  const float clipped = std::clamp(value * fullScale, float(-fullScale), fullScale - 1.f);
  return int(clipped + (clipped < 0 ? -0.5f : 0.5f));
}

/** What the registers of one chain add up to. */
struct ChainSettings {
  double frequencyHz = 0;
  double sampleRateHz = 0;
  /** One-sided, so half of what SoapySDR calls the bandwidth. 0 where it is not modelled. */
  double filterCornerHz = 0;
  /** A transmitter's is minus its attenuation. */
  double gainDb = 0;

  bool operator==(const ChainSettings&) const = default;
  float amplitude() const { return std::pow(10.f, float(gainDb) / 20); }
};

void recordReceiveStart(const char* radio, int chain, uint64_t time, const ChainSettings& settings);

/** Watches what one transmit chain plays, and keeps the record of it. */
class TransmitChain {
 public:
  TransmitChain(const char* radio, int index) : radio_(radio), index_(index) {}

  void configure(const ChainSettings& settings);
  const ChainSettings& settings() const { return settings_; }
  void setEnabled(bool enabled);
  void startBurst(uint64_t time);

  /** Returns the sample as it leaves the connector. */
  Sample play(Sample sample, uint64_t time) {
    if (sample != Sample()) noteSignal(time);
    tally_.played++;
    last_ = sample;
    return sample * amplitude_;
  }

  /** Bursts end on zeros, so a queue that runs dry now would cut into the signal. */
  bool midSignal() const { return last_ != Sample(); }
  /** For non-zero samples that the driver handed over and that will never be played. */
  void cancel(long samples) { tally_.cancelled += samples; }
  void underflow() { tally_.underflows++; }
  void late() { tally_.latePackets++; }
  /** Records the tally since the radio was opened, and starts another. */
  void close();

 private:
  struct Tally {
    long played = 0, firstSignal = -1, lastSignal = -1, cancelled = 0, underflows = 0, latePackets = 0;
  };

  void noteSignal(uint64_t time);
  void describe(Event&& event) const;

  const char* radio_;
  int index_;
  ChainSettings settings_;
  float amplitude_ = 1;
  bool enabled_ = false;
  bool signalRecorded_ = false;
  Sample last_;
  Tally tally_;
};
