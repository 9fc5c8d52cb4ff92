#include <SoapySDR/Time.hpp>
#include <algorithm>
#include <chrono>
#include <thread>

#include "radio.h"

namespace {

constexpr int loopDelaySamples = 40;
constexpr int taps = 24, phases = 512;
constexpr size_t noiseSamples = 1 << 16, noiseRun = 256;
// A signal of RMS 0.25 sent at the lowest gain arrives at -46 dBFS with 30 dB of receive gain.
constexpr double referenceRms = 0.25, cableLossDb = 34, referenceGainDb = 30;
constexpr double converterNoiseDbfs = -100;

double amplitude(double decibels) { return std::pow(10, decibels / 20); }

// What one antenna sent from tick `start` on.
void copySent(const Radio& source, int channel, Ticks start, std::vector<Sample>& sent) {
  const auto& emissions = source.emissions[channel];
  const Ticks end = start + Ticks(sent.size());
  auto emission = std::partition_point(emissions.begin(), emissions.end(),
                                       [&](const Emission& each) { return each.end() <= start; });
  const bool holds = source.holdsLastSample();
  Sample idle = holds && emission != emissions.begin() ? std::prev(emission)->samples.back() : Sample();
  for (Ticks at = start; at < end; ++emission) {
    const Ticks from = emission == emissions.end() ? end : std::clamp(emission->start, at, end);
    std::fill(sent.begin() + (at - start), sent.begin() + (from - start), idle);
    if (from == end) break;
    at = std::clamp(emission->end(), from, end);
    if (at > from) std::copy_n(&emission->samples[from - emission->start], at - from, &sent[from - start]);
    if (holds) idle = emission->samples.back();
  }
}

// Rayleigh fading of unit power, as a sum of sinusoids with its own angles on each path.
std::complex<double> fading(const Options& options, int path, double timeS) {
  constexpr int rays = 12;
  std::minstd_rand random(1u + 4u * unsigned(options.seed) + path);
  random.discard(4);
  std::uniform_real_distribution<double> uniform(0, turn);
  std::complex<double> sum;
  for (int ray = 0; ray < rays; ray++) {
    const double dopplerHz = options.dopplerHz * std::cos((turn * ray + uniform(random)) / rays);
    sum += std::polar(1.0, turn * dopplerHz * timeS + uniform(random));
  }
  return sum / std::sqrt(double(rays));
}

}  // namespace

double Radio::carrierHz(int direction) const {
  const Tuning& tuned = tuning[direction];
  const double offsetHz = direction == TX ? options.cfoHz : 0;
  return (tuned.rfHz + tuned.basebandHz) * (1 + 1e-6 * (options.ppm - tuned.correctionPpm)) + offsetHz;
}

Ticks Radio::now() const { return Ticks(Air::shared().nowS() * trueRateHz()); }

long long Radio::timeNs(Ticks tick) const {
  return SoapySDR::ticksToTimeNs(tick + std::llround(clockOffsetS * rateHz), rateHz);
}

Ticks Radio::tickAt(long long time) const {
  return SoapySDR::timeNsToTicks(time, rateHz) - std::llround(clockOffsetS * rateHz);
}

bool Radio::hasStreamedFor(double durationS) const {
  return durationS > 0 && firstActivationS >= 0 && Air::shared().nowS() > firstActivationS + durationS;
}

Air& Air::shared() {
  static Air& air = *new Air;  // Never destroyed: a device may be closed while the process exits.
  return air;
}

Air::Air() : noise_(noiseSamples + noiseRun), interpolator_((phases + 1) * taps) {
  std::mt19937 random(1);
  std::normal_distribution<float> normal(0, 0.5f);  // Two entries add up to unit power.
  for (Sample& sample : noise_) sample = {normal(random), normal(random)};
  for (int phase = 0; phase <= phases; phase++) {
    for (int tap = 0; tap < taps; tap++) {
      const double x = tap - (taps / 2 - 1) - double(phase) / phases;
      const double window = 0.5 + 0.5 * std::cos(turn * x / taps);
      interpolator_[phase * taps + tap] =
          x == 0 ? 1 : float(window * std::sin(turn / 2 * x) / (turn / 2 * x));
    }
  }
}

double Air::wallS() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Lock Air::enter() {
  Lock lock(mutex_);
  advance();
  return lock;
}

bool Air::wait(Lock& lock, double durationS, double deadlineS) {
  const double leftS = deadlineS - wallS();
  if (leftS <= 0) return false;
  lock.unlock();
  std::this_thread::sleep_for(
      std::chrono::duration<double>(std::min(leftS, std::clamp(durationS, 5e-4, 0.02))));
  lock.lock();
  advance();
  return true;
}

// The clock follows the wall, but stops short of an underflow or overflow until its patience is spent.
// Patience comes back at a quarter of the speed at which the clock runs, so a host that is too slow still
// fails.
void Air::advance() {
  const double wall = wallS(), elapsedS = wall - lastWallS_;
  lastWallS_ = wall;
  double limitS = nowS_ + elapsedS, patienceS = 60;
  for (const Radio* radio : radios_) {
    patienceS = std::min(patienceS, radio->options.patienceS);
    const double rateHz = radio->trueRateHz();
    const Transmitter* tx = radio->transmitter.get();
    // A driver that knows no bursts cannot say whether more is to come, but silence can.
    if (tx && tx->inBurst && !tx->stalled && (tx->timestamps || !tx->endsInSilence)) {
      limitS = std::min(limitS, tx->dryAt() / rateHz - std::min(0.008, tx->capacity / rateHz / 4));
    }
    const Receiver* rx = radio->receiver.get();
    if (radio->receiving() && !rx->stalled) limitS = std::min(limitS, (rx->next + rx->capacity - 2) / rateHz);
  }
  double stepS = std::max(0.0, limitS - nowS_);
  waitedS_ = std::max(0.0, waitedS_ - stepS / 4) + (elapsedS - stepS);
  if (waitedS_ > patienceS) {
    waitedS_ = patienceS;
    stepS = elapsedS;
  }
  nowS_ += stepS;
  for (Radio* radio : radios_) {
    if (radio->transmitter) radio->transmitter->noticeUnderflow();
  }
  forgetThePast();
}

void Air::forgetThePast() {
  double neededS = nowS_;
  for (const Radio* radio : radios_) {
    if (!radio->receiving()) continue;
    const Ticks oldest = std::max(radio->receiver->next, radio->now() - radio->receiver->capacity);
    neededS = std::min(neededS, oldest / radio->trueRateHz());
  }
  for (Radio* radio : radios_) {
    const Ticks needed = Ticks((neededS - 0.01) * radio->trueRateHz()) - 2000;
    for (auto& emissions : radio->emissions) {
      while (emissions.size() > 1 && emissions[1].start < needed) emissions.pop_front();
    }
  }
}

void Air::join(Radio& radio) {
  if (radios_.empty()) waitedS_ = 0;
  radios_.push_back(&radio);
}

void Air::leave(Radio& radio) { radios_.erase(std::find(radios_.begin(), radios_.end(), &radio)); }

void Air::addSource(Radio& listener, const Radio& source, Ticks start, size_t count,
                    std::vector<Sample>* heard) {
  const double offsetHz = source.carrierHz(TX) - listener.carrierHz(RX);
  if (std::abs(offsetHz) > std::max(source.rateHz, listener.rateHz) / 2) return;
  const double rateHz = listener.trueRateHz(), ratio = source.trueRateHz() / rateHz;
  const auto& channels = listener.receiver->channels;

  for (int tx = 0; tx < 2; tx++) {
    if (source.emissions[tx].empty()) continue;
    const Ticks delay = loopDelaySamples + (tx == 1 ? source.options.skewSamples : 0);
    const double position = start * ratio - delay;
    const Ticks whole = Ticks(std::floor(position));
    sent_.resize(ratio == 1 ? count : size_t(count * ratio) + taps + 2);
    copySent(source, tx, ratio == 1 ? whole : whole - (taps / 2 - 1), sent_);
    resampled_.resize(count);
    for (size_t n = 0; n < count && ratio != 1; n++) {
      const double at = position - whole + n * ratio;
      const float* weights = &interpolator_[size_t((at - size_t(at)) * phases + 0.5) * taps];
      const Sample* input = &sent_[size_t(at)];
      Sample sum;
      for (int tap = 0; tap < taps; tap++) sum += weights[tap] * input[tap];
      resampled_[n] = sum;
    }
    Sample* arriving = ratio == 1 ? sent_.data() : resampled_.data();
    if (offsetHz != 0) {
      auto phasor = std::polar(1.0, turn * std::fmod(offsetHz / rateHz * start, 1));
      const auto step = std::polar(1.0, turn * offsetHz / rateHz);
      for (size_t n = 0; n < count; n++, phasor *= step) arriving[n] *= Sample(phasor);
    }
    for (size_t i = 0; i < channels.size(); i++) {
      const Options& options = listener.options;
      const auto pathAt = [&](size_t n) {
        const Sample path = options.mix[channels[i]][tx] * float(amplitude(-cableLossDb - options.lossDb));
        if (options.dopplerHz == 0) return path;
        return path * Sample(fading(options, int(2 * channels[i]) + tx, (start + Ticks(n)) / rateHz));
      };
      // Fading is a straight line over a fiftieth of a Doppler period.
      const size_t run = size_t(std::clamp(rateHz / (50 * options.dopplerHz + 1), 16.0, 1e6));
      for (size_t from = 0; from < count; from += run) {
        const int length = int(std::min(run, count - from));
        const Sample path = pathAt(from), slope = (pathAt(from + length) - path) / float(length);
        Sample* output = &heard[i][from];
        for (int n = 0; n < length; n++) output[n] += (path + slope * float(n)) * arriving[from + n];
      }
    }
  }
}

void Air::listen(Radio& listener, Ticks start, size_t count, std::vector<Sample>* heard) {
  const auto& channels = listener.receiver->channels;
  for (size_t i = 0; i < channels.size(); i++) heard[i].assign(count, Sample());
  for (const Radio* source : radios_) addSource(listener, *source, start, count, heard);

  for (size_t i = 0; i < channels.size(); i++) {
    const Chain& chain = listener.chains[RX][channels[i]];
    // An 8-bit converter needs a higher level. Automatic gain hunts by 12 dB from one read to the next.
    double gainDb = chain.gainDb - referenceGainDb + (listener.model.nativeFormat == "CS8" ? 26 : 0);
    if (chain.automaticGain) gainDb = double(listener.random() % 13);
    const double thermal = referenceRms * amplitude(gainDb - cableLossDb - listener.options.snrDb);
    const float noise = float(std::hypot(thermal, amplitude(converterNoiseDbfs)));
    const float gain = chain.antenna == "NONE" ? 0 : float(amplitude(gainDb));
    const Sample dc(float(listener.options.dc), 0);
    // The sum of two runs from random places of one table does not repeat for hours.
    for (size_t from = 0; from < count; from += noiseRun) {
      const Sample *a = &noise_[listener.random() % noiseSamples],
                   *b = &noise_[listener.random() % noiseSamples];
      Sample* output = &heard[i][from];
      const size_t length = std::min(noiseRun, count - from);
      for (size_t n = 0; n < length; n++) {
        output[n] = gain * output[n] + noise * (a[n] + Sample(-b[n].imag(), b[n].real())) + dc;
      }
    }
  }
}
