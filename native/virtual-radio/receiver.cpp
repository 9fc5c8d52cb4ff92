#include <SoapySDR/Errors.h>

#include <algorithm>
#include <stdexcept>

#include "radio.h"

namespace {

constexpr Ticks pairMessageSamples = bladeRfMessageSamples / 2;

template <typename Integer>
void storeIntegers(const float* values, size_t count, float fullScale, void* buffer) {
  Integer* output = static_cast<Integer*>(buffer);
  for (size_t i = 0; i < count; i++) {
    const float value = std::clamp(values[i] * fullScale, -fullScale, fullScale - 1);
    output[i] = Integer(value + (value < 0 ? -0.5f : 0.5f));
  }
}

}  // namespace

int Receiver::activate(int flags, long long timeNs, size_t count) {
  const bool timed = flags & SOAPY_SDR_HAS_TIME;
  if (radio.is(Family::B210) && channels.size() == 2 && !timed) {
    throw std::runtime_error("an immediate start cannot align two channels; give a start time");
  }
  if (flags != 0 && (radio.is(Family::Pluto) || radio.is(Family::RtlSdr))) return SOAPY_SDR_NOT_SUPPORTED;
  next = radio.now();
  if (radio.is(Family::Lime) && !(radio.transmitter && radio.transmitter->active)) {
    radio.clockOffsetS = -next / radio.rateHz;
  }
  startError_ = 0;
  if (timed && timestamps) {
    const int lateError = radio.is(Family::B210) ? SOAPY_SDR_STREAM_ERROR : SOAPY_SDR_TIME_ERROR;
    if (radio.tickAt(timeNs) < next) startError_ = lateError;
    next = std::max(next, radio.tickAt(timeNs));
  }
  first_ = next;
  activationNs_ = timeNs;
  remaining_ = count;
  active = true;
  stalled = false;
  radio.options.receiveStall.nextS = 0;
  return 0;
}

// Skips ahead, and gives the code with which this driver owns up to it: 0 for none.
int Receiver::loseSamples(Ticks resume, int& flags) {
  radio.statistics["overflows"]++;
  next = resume;
  if (radio.is(Family::B210) && channels.size() == 2) next += Ticks(0.01 * radio.rateHz);
  if (radio.is(Family::HackRf)) flags = SOAPY_SDR_END_ABRUPT;
  if (radio.is(Family::Lime)) report(SOAPY_SDR_OVERFLOW);
  const bool silent =
      radio.is(Family::Lime) || radio.is(Family::Pluto) || (radio.is(Family::BladeRf) && !timestamps);
  return silent ? 0 : SOAPY_SDR_OVERFLOW;
}

// Before FPGA 0.15.2, every other two-channel message of a bladeRF is stamped one sample late.
bool Receiver::timesSlip() const {
  return radio.is(Family::BladeRf) && timestamps && channels.size() == 2 &&
         radio.options.bladeRfFpga < Version{0, 15, 2};
}

long long Receiver::timestampNs() {
  const Times times = radio.options.times;
  if (times == Times::Frozen || (radio.is(Family::BladeRf) && !timestamps)) return activationNs_;
  if (times == Times::Wild && radio.random() % 4 == 0) return (long long)(radio.random()) << 28;
  // Release 0.3.3 of the RTL-SDR driver counts bytes where it means samples.
  const Ticks sinceStart = next - first_;
  if (radio.is(Family::RtlSdr)) return radio.timeNs(next + sinceStart / packet * packet);
  if (timesSlip()) return radio.timeNs(next + sinceStart / pairMessageSamples % 2);
  return radio.timeNs(times == Times::Leaping ? next + sinceStart : next);
}

void Receiver::store(const std::vector<Sample>& samples, void* buffer) const {
  const float* values = reinterpret_cast<const float*>(samples.data());
  const size_t count = 2 * samples.size();
  if (format == "CS16") return storeIntegers<int16_t>(values, count, float(fullScale), buffer);
  if (format == "CS8") return storeIntegers<int8_t>(values, count, 128, buffer);
  float* output = static_cast<float*>(buffer);
  for (size_t i = 0; i < count; i++) output[i] = std::min(1.0f, std::max(-1.0f, values[i]));
  if (radio.model.nativeFormat != "CS8") return;
  for (size_t i = 0; i < count; i++) output[i] = std::min(127.0f, std::rint(128 * output[i])) / 128;
}

int Receiver::read(Lock& lock, void* const* buffers, size_t count, int& flags, long long& timeNs,
                   long timeoutUs) {
  Air& air = Air::shared();
  Options& options = radio.options;
  const bool pluto = radio.is(Family::Pluto), bladeRf = radio.is(Family::BladeRf);
  const double deadlineS = Air::wallS() + 1e-6 * timeoutUs;
  const bool onePacket = flags & SOAPY_SDR_ONE_PACKET;
  if (!pluto) flags = 0;

  if (radio.unplugged()) return pluto ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_STREAM_ERROR;
  if (!active && pluto) return 0;
  if (!active && bladeRf) return SOAPY_SDR_TIMEOUT;
  if (startError_ != 0) {
    stalled = true;
    return std::exchange(startError_, 0);
  }
  if (active && !stalled && options.receiveStall.due(air.nowS())) {
    stalled = true;
    if (const int status = loseSamples(radio.now(), flags)) return status;
  }
  if (!active || stalled) {
    while (air.wait(lock, 1, deadlineS)) continue;
    return SOAPY_SDR_TIMEOUT;
  }
  if (options.timeout.due(air.nowS())) return SOAPY_SDR_TIMEOUT;

  if (std::exchange(overflowNext_, false)) return SOAPY_SDR_OVERFLOW;
  // libbladeRF compares times only within a read. One that meets a slip is cut short, and the next overflows.
  const size_t restOfMessage = pairMessageSamples - (next - first_) % pairMessageSamples;
  const bool meetsSlip = options.falseOverflows || (timesSlip() && count > restOfMessage);
  if (meetsSlip) count = std::min(count, restOfMessage);
  const bool fillsRequest = (radio.is(Family::B210) || radio.is(Family::Lime)) && !onePacket;
  count = shortened(std::min(count, fillsRequest ? size_t(capacity / 2) : mtu));
  if (remaining_ > 0) count = std::min(count, remaining_);
  if (options.overflow.due(air.nowS())) {
    if (const int status = loseSamples(next + 2 * packet, flags)) return status;
  }

  // Samples come in whole packets. These drivers hand out no more than the rest of one.
  const bool perPacket = pluto || radio.model.nativeFormat == "CS8";
  for (;;) {
    const Ticks now = radio.now();
    if (now - next > capacity) {
      const bool keepsNewest = radio.is(Family::Lime) || pluto || bladeRf;
      if (const int status = loseSamples(keepsNewest ? now - capacity / 2 : now, flags)) return status;
    }
    const Ticks ready = now < first_ ? 0 : now - (now - first_) % packet - next;
    if (perPacket) count = std::min<size_t>(count, packet - (next - first_) % packet);
    if (ready >= Ticks(count)) break;
    if (air.wait(lock, (count - ready) / radio.rateHz, pluto ? Air::wallS() + 1 : deadlineS)) {
      if (active) continue;
    } else if (ready > 0 && fillsRequest) {
      count = ready;
      break;
    }
    return SOAPY_SDR_TIMEOUT;
  }

  air.listen(radio, next, count, heard_);
  for (size_t i = 0; i < channels.size(); i++) store(heard_[i], buffers[i]);
  if (!pluto && !radio.is(Family::HackRf)) {
    flags = SOAPY_SDR_HAS_TIME;
    timeNs = timestampNs();
  }
  next += count;
  overflowNext_ = meetsSlip;
  if (remaining_ > 0 && (remaining_ -= count) == 0) {
    flags |= SOAPY_SDR_END_BURST;
    active = false;
  }
  return int(count);
}
