#include <SoapySDR/Errors.h>

#include <algorithm>

#include "radio.h"

namespace {

// The FPGA's FIFO and the 22 buffers of the USB controller, over all channels.
constexpr Ticks bladeRfFifoSamples = 16384 + 22 * 512;

size_t limeMtu(double rateHz, size_t channels, double latency) {
  size_t packets = 1;
  while (2 * packets < (rateHz / 1e6 + 5) * latency * channels) packets *= 2;
  return 1020 * (packets / channels);
}

}  // namespace

Stream::Stream(Radio& owner, int direction, const std::string& sampleFormat, const std::vector<size_t>& list,
               const SoapySDR::Kwargs& args)
    : radio(owner), format(sampleFormat), channels(list) {
  fullScale = radio.model.nativeFormat == "CS16" ? radio.model.sides[direction].fullScale : 32768;
  const Ticks count = Ticks(channels.size());
  timestamps = radio.is(Family::B210) || radio.is(Family::Lime);
  switch (radio.model.family) {
    case Family::B210:
      mtu = packet = 2040;
      // The USB frames are counted from the device arguments, whatever the stream's say.
      capacity =
          packet * (2 + (direction == TX ? radio.options.sendFrames : radio.options.receiveFrames) / count);
      break;
    case Family::BladeRf: {
      const std::string meta = textArgument(args, "meta", "auto");
      timestamps = radio.ignoresMeta() || meta == "meta" || (meta != "normal" && count == 1);
      mtu = (size_t(numberArgument(args, "buflen", 4096, 1, 1 << 20)) + 1023) / 1024 * 1024;
      packet = (timestamps ? Ticks(mtu) / 512 * bladeRfMessageSamples : Ticks(mtu)) / count;
      capacity = packet * Ticks(numberArgument(args, "buffers", 32, 4, 4096));
      if (direction == TX) capacity += bladeRfFifoSamples / count;
      break;
    }
    case Family::Lime:
      mtu = limeMtu(radio.rateHz, count, numberArgument(args, "latency", 0.5, 0, 1));
      packet = 1020 / count;
      capacity = Ticks(numberArgument(args, "bufferLength", 1 << 22, 8192, 1 << 26));
      skipsCalibration = textArgument(args, "skipCal", "") == "true";
      // Its first status is a false alarm.
      if (direction == TX) report(SOAPY_SDR_TIME_ERROR);
      break;
    case Family::Pluto:
      packet = 4096;
      while (direction == RX && packet < radio.rateHz / 60) packet *= 2;
      mtu = packet;
      capacity = 4 * packet;
      break;
    case Family::RtlSdr:
    case Family::HackRf:
      mtu = packet = 131072;
      capacity = packet * Ticks(numberArgument(args, "buffers", 15, 3, 256));
      // The buffer that a transfer has just taken is free again.
      if (direction == TX) capacity += packet;
      break;
  }
}

size_t Stream::shortened(size_t count) {
  if (!radio.options.shortTransfers || count < 16 || radio.random() % 2) return count;
  return 8 + radio.random() % (count - 8);
}

void Stream::report(int status, int flags, Ticks tick) {
  // Only the B210 reports each channel by itself. The Lime keeps counters, so its repeats merge.
  const auto same = [&](const Event& event) { return event.status == status; };
  if (radio.is(Family::Lime) && std::any_of(events.begin(), events.end(), same)) return;
  if (!radio.is(Family::B210)) events.push_back({status, flags, 0, tick});
  for (size_t i = 0; i < channels.size() && radio.is(Family::B210); i++) {
    events.push_back({status, flags, size_t(1) << i, tick});
  }
  while (events.size() > 1000) events.pop_front();
}
