// The streams of the virtual device, and its registration as `driver=virtual`.
#include <SoapySDR/Errors.h>

#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cstdio>
#include <stdexcept>

#include "breakdown.h"
#include "gain.h"
#include "settings.h"

namespace {

class VirtualDevice : public Settings {
 public:
  VirtualDevice(const Model& model, const Kwargs& args) : Settings(model, args) {
    const Lock lock = enterDriver();
    Air::shared().join(radio_);
    setMuted({0, 1}, true);
  }

  ~VirtualDevice() override {
    if (radio_.transmitter) closeStream(handleOf(radio_.transmitter.get()));
    Kwargs summary;
    for (const auto& key : listSensors()) summary[key] = readSensor(key);
    if (radio_.options.summary) {
      std::fprintf(stderr, "virtual radio closed: %s\n", SoapySDR::KwargsToString(summary).c_str());
    }
    Lock lock = enterDriver();
    if (radio_.options.hangsOnClose) hang(lock);
    Air::shared().leave(radio_);
  }

  Names getStreamFormats(int, size_t) const override {
    if (radio_.is(Family::BladeRf) || radio_.is(Family::Lime)) return {"CS16", "CF32"};
    return {"CS8", "CS16", "CF32"};
  }

  std::string getNativeStreamFormat(int direction, size_t, double& fullScale) const override {
    fullScale = side(direction).fullScale;
    return radio_.model.nativeFormat;
  }

  // SoapyBladeRF 0.4.2 means to list `meta`, and lists a blank entry instead.
  SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override {
    if (!radio_.is(Family::BladeRf)) return {};
    SoapySDR::ArgInfoList list;
    for (const auto& [key, value] : Kwargs{{"buffers", "32"}, {"buflen", "4096"}, {"transfers", "0"}}) {
      SoapySDR::ArgInfo& info = list.emplace_back();
      info.key = key;
      info.value = value;
      info.type = SoapySDR::ArgInfo::INT;
    }
    if (!radio_.ignoresMeta()) list.emplace_back();
    return list;
  }

  SoapySDR::Stream* setupStream(int direction, const std::string& format, const std::vector<size_t>& asked,
                                const Kwargs& args) override {
    const Lock lock = enter();
    const std::vector<size_t> channels = asked.empty() ? std::vector<size_t>{0} : asked;
    const Names formats = getStreamFormats(direction, 0);
    if (!std::count(formats.begin(), formats.end(), format))
      throw std::runtime_error("unknown format " + format);
    // The real Pluto driver accepts a second channel and overruns the caller's buffer; refusing stands for
    // that.
    const bool isPair = channels == std::vector<size_t>{0, 1};
    if ((channels.size() != 1 && !isPair) || channels.back() >= side(direction).channels) {
      throw std::runtime_error("invalid channel selection");
    }
    if (stream(direction)) throw std::runtime_error("this direction has a stream already");

    const Stream* other = stream(direction == TX ? RX : TX);
    const Stream wanted(radio_, direction, format, channels, args);
    if (other && radio_.is(Family::B210) && other->channels.size() != channels.size()) {
      throw std::runtime_error("2 TX with 1 RX, and 1 TX with 2 RX, are not possible");
    }
    if (other && radio_.is(Family::BladeRf) && other->timestamps != wanted.timestamps) {
      throw std::runtime_error("RX and TX must agree on the use of timestamps");
    }
    const double clockBeforeHz = radio_.masterClockHz;
    chooseMasterClock(std::max(channels.size(), other ? other->channels.size() : 1));
    // A new master clock spoils any time that was read before.
    if (radio_.masterClockHz != clockBeforeHz) radio_.clockOffsetS += 7;
    // A channel that a Lime has not been using stops the stream that runs.
    if (other && other->active && radio_.is(Family::Lime) && channels.back() > other->channels.back()) {
      stream(direction == TX ? RX : TX)->stalled = true;
    }
    if (radio_.is(Family::Lime)) radio_.uncalibratedChannels += channels.size();
    if (direction == TX) {
      setMuted(channels, false);
      radio_.transmitter = std::make_unique<Transmitter>(radio_, direction, format, channels, args);
    } else {
      radio_.receiver = std::make_unique<Receiver>(radio_, direction, format, channels, args);
    }
    return handleOf(stream(direction));
  }

  void closeStream(SoapySDR::Stream* handle) override {
    const Lock lock = enterDriver();
    if (!isTransmitter(handle)) return radio_.receiver.reset();
    Transmitter& transmitter = *radio_.transmitter;
    transmitter.close();
    setMuted(transmitter.channels, true);
    if (transmitter.inBurst) radio_.statistics["burstsLeftOpen"]++;
    for (auto& emissions : radio_.emissions) {
      if (!radio_.holdsLastSample() || emissions.empty() || emissions.back().samples.back() == Sample())
        continue;
      radio_.statistics["carriersLeftOn"]++;
    }
    radio_.transmitter.reset();
  }

  size_t getStreamMTU(SoapySDR::Stream* handle) const override { return streamOf(handle).mtu; }

  int activateStream(SoapySDR::Stream* handle, int flags, long long timeNs, size_t count) override {
    const Lock lock = enter();
    if (radio_.is(Family::Lime) && !radio_.rateWasSet) throw std::runtime_error("the sample rate is not set");
    const Stream* other = stream(isTransmitter(handle) ? RX : TX);
    if (radio_.is(Family::HackRf) && other && other->active) return SOAPY_SDR_STREAM_ERROR;
    if (radio_.firstActivationS < 0) radio_.firstActivationS = Air::shared().nowS();
    // A Lime calibrates each channel with a tone from its transmitter, receive channels too.
    if (!streamOf(handle).skipsCalibration) {
      radio_.statistics["calibrationTones"] += double(std::exchange(radio_.uncalibratedChannels, 0));
    }
    if (!isTransmitter(handle)) return radio_.receiver->activate(flags, timeNs, count);
    if (flags != 0 && (radio_.is(Family::BladeRf) || radio_.is(Family::Pluto)))
      return SOAPY_SDR_NOT_SUPPORTED;
    radio_.transmitter->activate();
    return 0;
  }

  int deactivateStream(SoapySDR::Stream* handle, int flags, long long) override {
    const Lock lock = enterDriver();
    if (flags != 0 && radio_.is(Family::BladeRf)) return SOAPY_SDR_NOT_SUPPORTED;
    if (isTransmitter(handle)) radio_.transmitter->deactivate();
    streamOf(handle).active = false;
    return 0;
  }

  int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t count, int& flags, long long& timeNs,
                 long timeoutUs) override {
    Lock lock = enterDriver();
    if (isTransmitter(handle)) return SOAPY_SDR_NOT_SUPPORTED;
    return radio_.receiver->read(lock, buffers, count, flags, timeNs, timeoutUs);
  }

  int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t count, int& flags,
                  long long timeNs, long timeoutUs) override {
    Lock lock = enterDriver();
    if (!isTransmitter(handle)) return SOAPY_SDR_NOT_SUPPORTED;
    return radio_.transmitter->write(lock, buffers, count, flags, timeNs, timeoutUs);
  }

  int readStreamStatus(SoapySDR::Stream* handle, size_t& channelMask, int& flags, long long& timeNs,
                       long timeoutUs) override {
    Lock lock = enterDriver();
    if (!radio_.is(Family::Lime) && (!isTransmitter(handle) || radio_.is(Family::Pluto))) {
      return SOAPY_SDR_NOT_SUPPORTED;
    }
    auto& events = streamOf(handle).events;
    const double deadlineS = Air::wallS() + 1e-6 * timeoutUs;
    while (events.empty() || (events.front().status == 0 && events.front().tick > radio_.now())) {
      if (!Air::shared().wait(lock, 0.002, deadlineS)) return SOAPY_SDR_TIMEOUT;
    }
    const Event event = events.front();
    events.pop_front();
    if (event.channelMask) channelMask = event.channelMask;
    flags = event.flags;
    timeNs = radio_.timeNs(event.tick);
    return event.status;
  }

 private:
  void setMuted(const std::vector<size_t>& channels, bool muted) {
    if (!radio_.is(Family::BladeRf)) return;
    for (const size_t channel : channels) setBladeRfMuted(radio_, channel, muted);
  }

  static SoapySDR::Stream* handleOf(Stream* stream) { return reinterpret_cast<SoapySDR::Stream*>(stream); }
  static Stream& streamOf(SoapySDR::Stream* handle) { return *reinterpret_cast<Stream*>(handle); }
  bool isTransmitter(SoapySDR::Stream* handle) const { return &streamOf(handle) == radio_.transmitter.get(); }
  Stream* stream(int direction) const {
    return direction == TX ? static_cast<Stream*>(radio_.transmitter.get()) : radio_.receiver.get();
  }

  Breakdown breakdown_{radio_};
};

std::string imitationOf(const SoapySDR::Kwargs& args) {
  std::string name = textArgument(args, "imitate", "b210");
  for (char& letter : name) letter = char(std::tolower(static_cast<unsigned char>(letter)));
  return name;
}

// Answering only when named keeps an imitation from being taken for a radio that is not plugged in.
SoapySDR::KwargsList find(const SoapySDR::Kwargs& args) {
  SoapySDR::KwargsList found;
  if (!args.count("driver") && !args.count("imitate")) return found;
  for (const Model& model : models()) {
    if (args.count("imitate") && imitationOf(args) != model.name) continue;
    found.push_back({{"imitate", model.name},
                     {"label", "Virtual " + model.label},
                     {"serial", textArgument(args, "serial", "0")}});
  }
  return found;
}

SoapySDR::Device* make(const SoapySDR::Kwargs& args) {
  return new VirtualDevice(modelNamed(imitationOf(args)), args);
}

const SoapySDR::Registry registration("virtual", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace
