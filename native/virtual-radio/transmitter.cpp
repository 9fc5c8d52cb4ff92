#include <SoapySDR/Errors.h>

#include <algorithm>

#include "radio.h"

namespace {

constexpr double startLatencyS = 0.001;  // From an untimed write to the air.

bool isSilent(const std::vector<Sample>& samples) {
  const auto tail = samples.end() - std::min<ptrdiff_t>(samples.size(), 256);
  return std::all_of(tail, samples.end(), [](Sample sample) { return sample == Sample(); });
}

}  // namespace

Ticks Transmitter::queued() const {
  const Ticks now = radio.now();
  return std::max(0LL, end - std::max(now, burstStart_)) + std::max(0LL, earlierBursts_ - now);
}

void Transmitter::noticeUnderflow() {
  if (!inBurst || end >= radio.now()) return;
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

  const Ticks soonest = inBurst ? end : std::max(end, now + Ticks(startLatencyS * radio.rateHz));
  const Ticks start = obeysTime && !late ? tick : soonest;
  if (!inBurst) {
    radio.statistics["bursts"]++;
    earlierBursts_ = std::min(end, now + queued());
    burstStart_ = start;
    // Each chain of a B210 starts by itself unless it is given a time.
    chainSkew_ = b210 && !timed ? 20 + radio.random() % 100 : 0;
  }
  end = start + count;
  inBurst = !endBurst;
  endsInSilence = true;
  radio.statistics["samplesSent"] += double(count);
  for (size_t i = 0; i < channels.size(); i++) {
    const Chain& chain = radio.chains[TX][channels[i]];
    const double gainDb = chain.gainDb - radio.model.sides[TX].gainDb.minimum();
    const float gain = chain.antenna == "NONE" ? 0 : float(std::pow(10, gainDb / 20));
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
  if (timed && ((lime && timeNs <= 0) || (bladeRf && tick < end))) return SOAPY_SDR_TIME_ERROR;
  if (radio.options.transmitStall.due(air.nowS())) stalled = true;
  if (stalled || (!active && !b210 && !bladeRf)) {
    if (pluto) return stalled ? plutoFailure : 0;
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

// Whatever is still queued is lost. The B210 takes no notice, and sends it.
void Transmitter::deactivate() {
  active = stalled = false;
  radio.options.transmitStall.nextS = 0;
  if (radio.is(Family::B210)) return;
  const Ticks now = radio.now();
  const auto isLoud = [](Sample sample) { return sample != Sample(); };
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
