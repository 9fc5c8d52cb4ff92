#include <SoapySDR/Errors.h>

#include <algorithm>

#include "radio.h"

namespace {

constexpr double startLatencyS = 0.001;  // From an untimed write to the air.

bool isLoud(Sample sample) { return sample != Sample(); }

bool isSilent(const std::vector<Sample>& samples) {
  const auto tail = samples.end() - std::min<ptrdiff_t>(samples.size(), 256);
  return std::none_of(tail, samples.end(), isLoud);
}

}  // namespace

// libhackrf keeps four transfers under way, so three still come before a buffer that leaves the driver's
// ring.
Ticks Transmitter::transferLag() const { return radio.is(Family::HackRf) ? 3 * packet : 0; }

Ticks Transmitter::earliestStart() const {
  const Ticks now = radio.now();
  if (!radio.is(Family::HackRf)) return now + Ticks(startLatencyS * radio.rateHz);
  const Ticks nextTransfer = now + packet - (now - firstTransfer_) % packet;
  return nextTransfer + transferLag();
}

Ticks Transmitter::queued() const {
  const Ticks now = radio.now();
  if (radio.is(Family::HackRf)) return std::max(0LL, dryAt() - now);
  return std::max(0LL, end - std::max(now, burstStart_)) + std::max(0LL, earlierBursts_ - now);
}

void Transmitter::noticeUnderflow() {
  if (!inBurst || dryAt() >= radio.now()) return;
  inBurst = false;
  if (timestamps || !endsInSilence) radio.statistics["underflows"]++;
  if (radio.is(Family::B210) || radio.is(Family::Lime) || radio.is(Family::HackRf)) {
    report(SOAPY_SDR_UNDERFLOW, 0, end);
  }
}

// Values past full scale wrap round, as they do in drivers that convert without a clamp.
void Transmitter::load(const void* const* buffers, size_t offset, size_t count) {
  float peak = 0;
  for (size_t i = 0; i < channels.size(); i++) {
    pending_[i].resize(pending_[i].size() + count);
    float* values = reinterpret_cast<float*>(pending_[i].data() + pending_[i].size() - count);
    const auto convert = [&](const auto* input, float scale) {
      for (size_t n = 0; n < 2 * count; n++) values[n] = input[2 * offset + n] * scale;
    };
    if (format == "CF32") convert(static_cast<const float*>(buffers[i]), 1);
    if (format == "CS16") convert(static_cast<const int16_t*>(buffers[i]), 1 / float(fullScale));
    if (format == "CS8") convert(static_cast<const int8_t*>(buffers[i]), 1 / 128.0f);
    for (size_t n = 0; n < 2 * count; n++) {
      peak = std::max(peak, std::abs(values[n]));
      if (values[n] >= -1 && values[n] < 1) continue;
      radio.statistics["valuesPastFullScale"]++;
      values[n] = std::isfinite(values[n]) ? std::remainder(values[n] + 1e-6f, 2.0f) : 0;
    }
  }
  radio.statistics["peak"] = std::max<double>(radio.statistics["peak"], peak);
}

// Before FPGA 0.16.0, a bladeRF pauses for a sample before each message that has no time.
void Transmitter::insertMessageGaps() {
  const size_t message = bladeRfMessageSamples / channels.size();
  for (size_t i = 0; i < channels.size(); i++) {
    std::vector<Sample> played;
    for (size_t n = 0; n < pending_[i].size(); n++) {
      if (n % message == 0) played.push_back(Sample());
      played.push_back(pending_[i][n]);
    }
    if (i == 0) radio.statistics["messageGaps"] += double(played.size() - pending_[i].size());
    pending_[i] = std::move(played);
  }
}

void Transmitter::sendPacket(bool timed, Ticks tick, bool endBurst) {
  const Ticks now = radio.now(), count = Ticks(pending_[0].size());
  const bool b210 = radio.is(Family::B210), lime = radio.is(Family::Lime);
  const bool dropsLatePackets = timed && (b210 || lime);
  const double nowS = Air::shared().nowS();
  if (dropsLatePackets && radio.options.late.due(nowS)) lateUntil_ = tick + 2 * packet;
  if (inBurst && radio.options.underflow.due(nowS)) {
    // The queue runs dry for two packets. Timed packets for that stretch are then late.
    radio.statistics["underflows"]++;
    if (b210 || lime || radio.is(Family::HackRf)) report(SOAPY_SDR_UNDERFLOW, 0, end);
    end += 2 * packet;
    inBurst = false;
  }

  // The B210 looks at the time only where a burst begins. The Lime's clock runs only while it receives.
  const bool obeysTime = timed && !(b210 && inBurst);
  const bool late = obeysTime && (tick < std::max(now, end) || (lime && !radio.receiving()));
  if (dropsLatePackets && (late || tick < lateUntil_)) {
    radio.statistics["latePackets"]++;
    if (b210 || radio.receiving()) report(SOAPY_SDR_TIME_ERROR, SOAPY_SDR_HAS_TIME, now);
    inBurst = false;
    for (auto& samples : pending_) samples.clear();
    return;
  }

  const Ticks soonest = inBurst ? end : std::max(end, earliestStart());
  const Ticks start = obeysTime && !late ? tick : soonest;
  if (!inBurst) {
    radio.statistics["bursts"]++;
    earlierBursts_ = std::min(end, now + queued());
    burstStart_ = start;
    burstIsTimed_ = timed;
    // Each chain of a B210 starts by itself unless it is given a time.
    chainSkew_ = b210 && !timed ? 20 + radio.random() % 100 : 0;
  }
  if (radio.is(Family::BladeRf) && timestamps && !burstIsTimed_ &&
      radio.options.bladeRfFpga < Version{0, 16, 0}) {
    insertMessageGaps();
  }
  end = start + Ticks(pending_[0].size());
  inBurst = !endBurst;
  endsInSilence = true;
  radio.statistics["samplesSent"] += double(count);
  for (size_t i = 0; i < channels.size(); i++) {
    const Chain& chain = radio.chains[TX][channels[i]];
    const double gainDb = chain.gainDb - std::ceil(radio.model.sides[TX].gainDb.minimum());
    const float gain = chain.antenna == "NONE" ? 0 : float(std::pow(10, gainDb / 20));
    if (std::any_of(pending_[i].begin(), pending_[i].end(), isLoud)) {
      radio.statistics["loudestGainDb"] = std::fmax(radio.statistics["loudestGainDb"], chain.gainDb);
    }
    endsInSilence = endsInSilence && isSilent(pending_[i]);
    for (Sample& sample : pending_[i]) sample *= gain;
    radio.emissions[channels[i]].push_back({start + (i == 1 ? chainSkew_ : 0), std::move(pending_[i])});
    pending_[i].clear();
  }
  if (endBurst && timestamps && !lime) report(0, SOAPY_SDR_END_BURST | SOAPY_SDR_HAS_TIME, end);
}

int Transmitter::write(Lock& lock, const void* const* buffers, size_t count, int& flags, long long timeNs,
                       long timeoutUs) {
  Air& air = Air::shared();
  const bool b210 = radio.is(Family::B210), lime = radio.is(Family::Lime);
  const bool bladeRf = radio.is(Family::BladeRf), pluto = radio.is(Family::Pluto);
  const bool timed = timestamps && (flags & SOAPY_SDR_HAS_TIME);
  // A bladeRF takes under a millisecond for no limit; five seconds stand for that here. The Pluto has no
  // timeout.
  const double deadlineS = Air::wallS() + (pluto || (bladeRf && timeoutUs < 1000) ? 5 : 1e-6 * timeoutUs);
  const Ticks tick = timed ? radio.tickAt(timeNs) : 0;
  constexpr int plutoFailure = 3;

  if (radio.unplugged()) return pluto ? plutoFailure : SOAPY_SDR_STREAM_ERROR;
  if (timed && ((lime && timeNs <= 0) || (bladeRf && tick < std::max(end, stampedUntil_))))
    return SOAPY_SDR_TIME_ERROR;
  if (radio.options.transmitStall.due(air.nowS())) stalled = true;
  if (stalled || (!active && !b210 && !bladeRf && !pluto)) {
    if (pluto) return plutoFailure;
    while (air.wait(lock, 1, deadlineS)) continue;
    return SOAPY_SDR_TIMEOUT;
  }
  if (!pluto && radio.options.timeout.due(air.nowS())) return SOAPY_SDR_TIMEOUT;

  const size_t most = pluto ? packet - pending_[0].size() : b210 || lime ? count : mtu;
  const size_t accepted = shortened(std::min(count, most));
  const bool knowsBursts = timestamps || pluto;
  const bool endBurst = knowsBursts && (flags & SOAPY_SDR_END_BURST) && accepted == count;
  if (bladeRf && accepted < count) flags &= ~SOAPY_SDR_END_BURST;
  if (b210) flags = 0;
  if (count == 0 && b210 && endBurst) {
    for (size_t i = 0; i < channels.size(); i++) pending_[i].assign(1, Sample());
    sendPacket(timed, tick, true);
  }

  // The libbladeRF that comes with that driver counts the samples of both channels as time.
  if (bladeRf && timed && radio.ignoresMeta()) stampedUntil_ = tick + Ticks(accepted * channels.size());

  size_t taken = 0;
  while (taken < accepted) {
    const Ticks held = Ticks(pending_[0].size());
    if (queued() + packet > capacity) {
      if (air.wait(lock, (queued() + packet - capacity) / radio.rateHz, deadlineS)) continue;
      // The bladeRF does not say how much of a write that timed out was queued.
      return taken == 0 || bladeRf ? SOAPY_SDR_TIMEOUT : int(taken);
    }
    const size_t length = std::min<size_t>(accepted - taken, packet - held);
    load(buffers, taken, length);
    // A part-filled packet takes its time from the latest write.
    const Ticks packetTick = tick + Ticks(taken) - held;
    taken += length;
    const bool last = endBurst && taken == accepted;
    if (last && !b210) {
      for (size_t i = 0; i < channels.size(); i++) pending_[i].resize(lime ? pending_[i].size() : packet);
    }
    if (b210 || last || Ticks(pending_[0].size()) == packet) sendPacket(timed, packetTick, last);
  }
  return taken == 0 ? SOAPY_SDR_TIMEOUT : int(taken);
}

void Transmitter::activate() {
  if (!std::exchange(active, true)) firstTransfer_ = radio.now();
}

// A Lime and a HackRF stop at once. A Pluto, and a bladeRF with timestamps, send their part-filled buffer.
void Transmitter::deactivate() {
  active = stalled = false;
  radio.options.transmitStall.nextS = 0;
  if (radio.is(Family::Lime) || radio.is(Family::HackRf)) return dropQueue();
  if (!radio.is(Family::Pluto) && !(radio.is(Family::BladeRf) && timestamps)) return;
  if (!pending_[0].empty()) {
    for (size_t i = 0; i < channels.size(); i++) pending_[i].resize(packet);
    sendPacket(false, 0, true);
  }
  inBurst = false;
}

// Only the B210 goes on to send what it holds.
void Transmitter::close() {
  deactivate();
  if (!radio.is(Family::B210)) dropQueue();
}

void Transmitter::dropQueue() {
  const Ticks now = radio.now();
  for (size_t i = 0; i < channels.size(); i++) {
    double& dropped = radio.statistics["samplesDropped"];
    dropped += double(std::count_if(pending_[i].begin(), pending_[i].end(), isLoud));
    pending_[i].clear();
    auto& emissions = radio.emissions[channels[i]];
    while (!emissions.empty() && emissions.back().end() > now) {
      auto& samples = emissions.back().samples;
      const Ticks kept = std::max(0LL, now - emissions.back().start);
      dropped += double(std::count_if(samples.begin() + kept, samples.end(), isLoud));
      samples.resize(kept);
      if (kept == 0) emissions.pop_back();
    }
  }
  end = std::min(end, now);
  earlierBursts_ = 0;
  inBurst = false;
}
