// The transceiver of the B210 and the bladeRF 2.0, as its registers. Calibrations end and loops lock at once.
#pragma once

#include "chain.h"

class Ad9361 {
 public:
  static constexpr int ADDRESS_MASK = 0x3FF;

  explicit Ad9361(double referenceHz) : referenceHz_(referenceHz) {}

  uint8_t read(int address) const;
  void write(int address, uint8_t value);
  void reset() { *this = Ad9361(referenceHz_); }

  double sampleRateHz() const;
  /** Channel 0 is the chip's TX1 or RX1. */
  ChainSettings transmitter(int channel) const;
  ChainSettings receiver(int channel) const;

 private:
  double basebandPllHz() const;
  double oscillatorHz(int integerRegister, int referenceScaler, int vcoDivider) const;
  void writeAttenuation(int channel, int byte);

  double referenceHz_;
  uint8_t registers_[ADDRESS_MASK + 1] = {};
  double txFilterCornerHz_ = 0;
  double rxFilterCornerHz_ = 0;
  double attenuationDb_[CHAINS] = {};
  int attenuationBytesWritten_[CHAINS] = {};
};
