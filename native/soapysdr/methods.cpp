#include "methods.h"

#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Modules.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>
#include <SoapySDR/Version.hpp>
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <optional>

#include "guard.h"
#include "handles.h"

namespace {

using Result = std::optional<Value>;

struct Log {
  std::mutex mutex;
  bool captured = false;
  std::vector<Value> entries;
};
Log& driverLog = *new Log;

// Drivers log from threads of their own, also while the process exits, so JavaScript collects the entries.
void handleLog(const SoapySDRLogLevel level, const char* message) {
  constexpr size_t mostEntries = 1000;
  const std::lock_guard<std::mutex> lock(driverLog.mutex);
  if (!driverLog.captured) {
    std::fprintf(stderr, level == SOAPY_SDR_SSI ? "%s" : "%s\n", message);
  } else if (driverLog.entries.size() < mostEntries) {
    driverLog.entries.push_back(Value().with("level", int(level)).with("message", message));
  }
}

Value takeLog(bool keepCapturing) {
  static std::once_flag registered;
  std::call_once(registered, [] { SoapySDR::registerLogHandler(handleLog); });
  const std::lock_guard<std::mutex> lock(driverLog.mutex);
  driverLog.captured = keepCapturing;
  return std::exchange(driverLog.entries, {});
}

std::atomic<bool> modulesAreLoaded{false};

// Loading one module by hand turns SoapySDR's own search off, so the search comes first.
void loadModules(const std::string& virtualRadioPath) {
  static std::once_flag loaded;
  std::call_once(loaded, [&] {
    SoapySDR::loadModules();
    if (virtualRadioPath.empty() || SoapySDR::Registry::listFindFunctions().count("virtual")) return;
    const std::string error = SoapySDR::loadModule(virtualRadioPath);
    if (!error.empty()) SoapySDR::log(SOAPY_SDR_ERROR, error);
  });
  modulesAreLoaded = true;
}

Value libraryInfo() {
  std::vector<std::string> drivers;
  for (const auto& entry : SoapySDR::Registry::listFindFunctions()) drivers.push_back(entry.first);
  std::vector<Value> modules;
  for (const auto& path : SoapySDR::listModules()) {
    const SoapySDR::Kwargs results = SoapySDR::getLoaderResult(path);
    std::string error = results.empty() ? "it registered no driver" : "";
    for (const auto& result : results) error += result.second;
    modules.push_back(
        Value().with("path", path).with("version", SoapySDR::getModuleVersion(path)).with("error", error));
  }
  Value info;
  info.with("version", SoapySDR::getLibVersion()).with("abiVersion", SoapySDR::getABIVersion());
  return info.with("searchPaths", SoapySDR::listSearchPaths())
      .with("modules", modules)
      .with("drivers", drivers);
}

double positiveRate(const Value& value) {
  if (value.real() < 1 || value.real() > 1e12) throw std::invalid_argument("the rate must be from 1 to 1e12");
  return value.real();
}

int directionOf(const Value& value) {
  if (value.string() == "tx") return SOAPY_SDR_TX;
  if (value.string() == "rx") return SOAPY_SDR_RX;
  throw std::invalid_argument("the direction must be \"rx\" or \"tx\"");
}

#define GET(method, ...) \
  if (name == #method) return Value(target.method(__VA_ARGS__))
#define SET(method, ...) \
  if (name == #method) return target.method(__VA_ARGS__), Value()

// Arguments: device, direction, channel, then those of the method.
Result channelMethod(const std::string& name, const Value& args) {
  const auto device = lockDevice(args[0].whole());
  SoapySDR::Device& target = *device->driver;
  const int direction = directionOf(args[1]);
  const size_t channel = args[2].whole();
  checkChannel(target, direction, channel);
  const Value &first = args[3], &second = args[4];

  if (name == "getNativeStreamFormat") {
    double fullScale = 0;
    const std::string format = target.getNativeStreamFormat(direction, channel, fullScale);
    return Value().with("format", format).with("fullScale", fullScale);
  }
  // A gain stage or tuning element, if named, comes first.
  if (first.kind == Value::Kind::String) {
    GET(getGain, direction, channel, first.text);
    SET(setGain, direction, channel, first.text, second.real());
    GET(getGainRange, direction, channel, first.text);
    GET(getFrequency, direction, channel, first.text);
    SET(setFrequency, direction, channel, first.text, second.real(), args[5].kwargs());
    GET(getFrequencyRange, direction, channel, first.text);
  }
  GET(getChannelInfo, direction, channel);
  GET(getFullDuplex, direction, channel);
  GET(getStreamFormats, direction, channel);
  GET(getStreamArgsInfo, direction, channel);
  GET(listAntennas, direction, channel);
  GET(getAntenna, direction, channel);
  SET(setAntenna, direction, channel, first.string());
  GET(hasDCOffsetMode, direction, channel);
  GET(getDCOffsetMode, direction, channel);
  SET(setDCOffsetMode, direction, channel, first.boolean());
  GET(hasFrequencyCorrection, direction, channel);
  GET(getFrequencyCorrection, direction, channel);
  SET(setFrequencyCorrection, direction, channel, first.real());
  GET(listGains, direction, channel);
  GET(hasGainMode, direction, channel);
  GET(getGainMode, direction, channel);
  SET(setGainMode, direction, channel, first.boolean());
  GET(getGain, direction, channel);
  SET(setGain, direction, channel, second.real());
  GET(getGainRange, direction, channel);
  GET(listFrequencies, direction, channel);
  GET(getFrequency, direction, channel);
  SET(setFrequency, direction, channel, second.real(), args[5].kwargs());
  GET(getFrequencyRange, direction, channel);
  GET(getSampleRate, direction, channel);
  SET(setSampleRate, direction, channel, first.real());
  GET(getSampleRateRange, direction, channel);
  GET(getBandwidth, direction, channel);
  SET(setBandwidth, direction, channel, first.real());
  GET(getBandwidthRange, direction, channel);
  GET(listSensors, direction, channel);
  GET(getSensorInfo, direction, channel, first.string());
  GET(readSensor, direction, channel, first.string());
  GET(getSettingInfo, direction, channel);
  GET(readSetting, direction, channel, first.string());
  SET(writeSetting, direction, channel, first.string(), second.string());
  return std::nullopt;
}

Result deviceMethod(const std::string& name, const Value& args) {
  const Value &first = args[1], &second = args[2];
  if (name == "close") return closeDevice(args[0].whole()), Value();
  if (name == "setupStream") {
    std::vector<size_t> channels;
    for (const Value& channel : args[3].list()) channels.push_back(channel.whole());
    return Value(
        openStream(args[0].whole(), directionOf(first), second.string(), channels, args[4].kwargs()));
  }
  const auto device = lockDevice(args[0].whole());
  SoapySDR::Device& target = *device->driver;
  GET(getDriverKey, );
  GET(getHardwareKey, );
  GET(getHardwareInfo, );
  GET(getNumChannels, directionOf(first));
  GET(getMasterClockRate, );
  SET(setMasterClockRate, first.real());
  GET(listClockSources, );
  GET(getClockSource, );
  SET(setClockSource, first.string());
  GET(listTimeSources, );
  GET(getTimeSource, );
  SET(setTimeSource, first.string());
  GET(hasHardwareTime, first.string());
  GET(getHardwareTime, first.string());
  SET(setHardwareTime, first.bigint(), second.string());
  GET(listSensors, );
  GET(getSensorInfo, first.string());
  GET(readSensor, first.string());
  GET(getSettingInfo, );
  GET(readSetting, first.string());
  SET(writeSetting, first.string(), second.string());
  return std::nullopt;
}

Result streamMethod(const std::string& name, const Value& args) {
  if (name == "close") return closeStream(args[0].whole()), Value();
  const auto open = lockStream(args[0].whole());
  SoapySDR::Device& target = *open->driver;
  if (name == "readStatus") {
    size_t channelMask = 0;
    int flags = 0;
    long long timeNs = 0;
    const int status = target.readStreamStatus(open->stream, channelMask, flags, timeNs, args[1].whole());
    Value event;
    return event.with("status", status)
        .with("flags", flags)
        .with("timeNs", timeNs)
        .with("channelMask", channelMask);
  }
  const std::lock_guard<std::mutex> lock(open->device->mutex);
  GET(getStreamMTU, open->stream);
  if (name != "activate" && name != "deactivate") return std::nullopt;
  const bool start = name == "activate";
  const int status =
      start ? target.activateStream(open->stream, args[1].whole(), args[2].bigint(), args[3].whole())
            : target.deactivateStream(open->stream, args[1].whole(), args[2].bigint());
  if (status == 0) open->active = start;
  return Value(status);
}

Result libraryMethod(const std::string& name, const Value& args, const void* owner) {
  if (name == "ticksToTimeNs") return Value(SoapySDR::ticksToTimeNs(args[0].bigint(), positiveRate(args[1])));
  if (name == "timeNsToTicks") return Value(SoapySDR::timeNsToTicks(args[0].bigint(), positiveRate(args[1])));
  if (name == "loadModules") return loadModules(args[0].string()), Value();
  if (name == "libraryInfo") return libraryInfo();
  if (name == "parseArguments") return Value(args[0].kwargs());
  if (name == "enumerate") return Value(SoapySDR::Device::enumerate(args[0].kwargs()));
  if (name == "open") return Value(openDevice(args[0].kwargs(), owner));
  if (name == "closeAll") return closeDevices(nullptr), Value();
  if (name == "guard") return guardDrivers(), Value();
  if (name == "fault") return Value(driverFault());
  if (name == "hurry") return hurryDrivers(), Value();
  if (name == "streamOnThisThread") return streamOnThisThread(args[0].whole()), Value();
  if (name == "isStreamThreadLost") return Value(isStreamThreadLost(args[0].whole()));
  if (name == "exitAtOnce") std::_Exit(args[0].whole());
  if (name == "takeLog") return takeLog(args[0].boolean());
  if (name != "setLogLevel") return std::nullopt;
  if (args[0].whole() < SOAPY_SDR_FATAL || args[0].whole() > SOAPY_SDR_SSI) {
    throw std::invalid_argument("unknown log level");
  }
  return SoapySDR::setLogLevel(SoapySDRLogLevel(args[0].whole())), Value();
}

Value dispatch(const std::string& scope, const std::string& method, const Value& args, const void* owner) {
  const Result result = scope == "channel"  ? channelMethod(method, args)
                        : scope == "device" ? deviceMethod(method, args)
                        : scope == "stream" ? streamMethod(method, args)
                                            : libraryMethod(method, args, owner);
  if (result) return *result;
  throw std::invalid_argument("the binding lacks " + scope + "." + method + "; run \"npm rebuild trislot\"");
}

bool isAmong(const std::string& method, std::initializer_list<const char*> names) {
  return std::find(names.begin(), names.end(), method) != names.end();
}

}  // namespace

Value callMethod(const std::string& name, const Value& args, const void* owner) {
  const size_t dot = name.find('.');
  const std::string scope = name.substr(0, dot), method = name.substr(dot + 1);
  const auto work = [=] { return dispatch(scope, method, args, owner); };
  if (scope == "library") {
    const bool entersDrivers =
        isAmong(method, {"enumerate", "open"}) || (method == "loadModules" && !modulesAreLoaded);
    return entersDrivers ? callDriver(method, 0, Patience::Opening, work) : work();
  }
  const bool isQuick = isAmong(method, {"readStatus", "getHardwareTime", "deactivate", "close"});
  try {
    return callDriver(method, args[0].whole(), isQuick ? Patience::Streaming : Patience::Setting, work);
  } catch (const DriverLost&) {
    // Closing never fails, so that whatever else is open gets closed too.
    if (method == "close") return {};
    throw;
  }
}

void closeDevices(const void* owner) {
  for (const int handle : deviceHandles(owner)) callMethod("device.close", std::vector<int>{handle}, owner);
}
