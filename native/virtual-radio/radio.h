#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <utility>

#include "models.h"

// One mutex, Air's, guards everything here. No thread runs the clock: each call brings it up to date, and
// received samples are computed when they are read.

using Lock = std::unique_lock<std::mutex>;
struct Radio;

struct Chain {
  double gainDb = 0;  // What the chip applies, which may not be what the driver reports.
  bool automaticGain = false;
  std::string antenna;
  double rememberedGainDb = 66;  // Of a muted bladeRF. It begins as no attenuation.
  double outputStageDb = 0;      // The part of a Lime's transmit gain that it calls PAD.
};

struct Tuning {
  double rfHz = 1e9, basebandHz = 0, correctionPpm = 0;
  double bandwidthHz = 0;  // As the driver reports it.
  double filterHz = 0;     // As the chip has it.
};

// Samples that leave one antenna, transmit gain included.
struct Emission {
  Ticks start;
  std::vector<Sample> samples;
  Ticks end() const { return start + Ticks(samples.size()); }
};

struct Event {
  int status, flags;
  size_t channelMask;
  Ticks tick;
};

// A bladeRF with timestamps sends messages of this many samples over all channels, and four of header.
constexpr Ticks bladeRfMessageSamples = 508;

struct Stream {
  Stream(Radio& radio, int direction, const std::string& format, const std::vector<size_t>& channels,
         const SoapySDR::Kwargs& args);

  Radio& radio;
  std::string format;
  std::vector<size_t> channels;
  double fullScale;
  bool timestamps;  // False on a bladeRF in normal mode, and where there are none.
  size_t mtu;
  Ticks packet;    // Samples on each channel that move together.
  Ticks capacity;  // Of the driver's queue.
  bool active = false, stalled = false, skipsCalibration = false;
  std::deque<Event> events;

  // Fewer than asked for, when that fault is on.
  size_t shortened(size_t count);
  void report(int status, int flags = 0, Ticks tick = 0);
};

struct Receiver : Stream {
  using Stream::Stream;
  int activate(int flags, long long timeNs, size_t count);
  int read(Lock& lock, void* const* buffers, size_t count, int& flags, long long& timeNs, long timeoutUs);

  void restartAt(Ticks tick) { first_ = next = tick; }

  Ticks next = 0;  // The next sample to be read.

 private:
  int loseSamples(Ticks resume, int& flags);
  long long timestampNs();
  bool timesSlip() const;
  void store(const std::vector<Sample>& samples, void* buffer) const;

  Ticks first_ = 0;
  long long activationNs_ = 0;
  size_t remaining_ = 0;  // Of a finite burst.
  int startError_ = 0;
  bool overflowNext_ = false;
  std::vector<Sample> heard_[2];
};

struct Transmitter : Stream {
  using Stream::Stream;
  int write(Lock& lock, const void* const* buffers, size_t count, int& flags, long long timeNs,
            long timeoutUs);
  void activate();
  void deactivate();
  void close();
  void noticeUnderflow();
  // When the driver finds its queue empty, unless more is written.
  Ticks dryAt() const { return end - transferLag(); }
  void forgetQueue() {
    inBurst = false;
    end = burstStart_ = earlierBursts_ = lateUntil_ = stampedUntil_ = firstTransfer_ = 0;
  }

  bool inBurst = false;
  bool endsInSilence = true;
  Ticks end = 0;  // Just after the last sample queued.

 private:
  Ticks transferLag() const;
  Ticks earliestStart() const;
  Ticks queued() const;
  void dropQueue();
  void insertMessageGaps();
  void load(const void* const* buffers, size_t offset, size_t count);
  void sendPacket(bool timed, Ticks tick, bool endBurst);

  std::vector<Sample> pending_[2];
  Ticks burstStart_ = 0, earlierBursts_ = 0, chainSkew_ = 0, lateUntil_ = 0;
  Ticks stampedUntil_ = 0;   // Where libbladeRF believes that the last timed write ends.
  Ticks firstTransfer_ = 0;  // Of a HackRF, whose transfers follow each other from then on, filled or not.
  bool burstIsTimed_ = false;
};

struct Radio {
  Radio(const Model& model, const SoapySDR::Kwargs& args);

  const Model& model;
  Options options;
  std::minstd_rand random;
  double rateHz = 1e6, masterClockHz = 16e6;
  bool rateWasSet = false;
  size_t uncalibratedChannels = 0;  // Of a Lime, both directions together.
  double clockOffsetS = 0;          // Hardware time less the air's.
  double firstActivationS = -1;
  Chain chains[2][2];  // [direction][channel]
  Tuning tuning[2];
  std::unique_ptr<Receiver> receiver;
  std::unique_ptr<Transmitter> transmitter;
  std::deque<Emission> emissions[2];
  std::map<std::string, double> statistics;

  bool is(Family family) const { return model.family == family; }
  bool ignoresMeta() const { return options.bladeRfDriver < Version{0, 4, 2}; }
  bool receiving() const { return receiver && receiver->active; }
  double trueRateHz() const { return rateHz * (1 + 1e-6 * options.ppm); }
  double carrierHz(int direction) const;
  Ticks now() const;
  long long timeNs(Ticks tick) const;
  Ticks tickAt(long long timeNs) const;
  // False for 0, which stands for never.
  bool hasStreamedFor(double durationS) const;
  bool unplugged() const { return hasStreamedFor(options.unplugAfterS); }
  // A converter that keeps its last value when samples stop.
  bool holdsLastSample() const { return is(Family::Lime) || is(Family::BladeRf); }
};

// The clock and the medium that all virtual radios of a process share.
class Air {
 public:
  static Air& shared();

  // Locks, and brings the clock up to date.
  Lock enter();
  double nowS() const { return nowS_; }
  // Sleeps unlocked for about that long. False, at once, when the deadline has passed.
  bool wait(Lock& lock, double durationS, double deadlineS);
  static double wallS();

  void join(Radio& radio);
  void leave(Radio& radio);
  // What each channel of the radio's receiver hears from tick `start` on.
  void listen(Radio& listener, Ticks start, size_t count, std::vector<Sample>* heard);

 private:
  Air();
  void advance();
  void forgetThePast();
  void addSource(Radio& listener, const Radio& source, Ticks start, size_t count, std::vector<Sample>* heard);

  std::mutex mutex_;
  std::vector<Radio*> radios_;
  double nowS_ = 1, lastWallS_ = wallS(), waitedS_ = 0;
  std::vector<Sample> noise_, sent_, resampled_;
  std::vector<float> interpolator_;
};
