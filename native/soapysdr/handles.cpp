#include "handles.h"

#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Logger.hpp>
#include <map>
#include <set>
#include <stdexcept>

namespace {

struct Tables {
  std::mutex mutex;
  int lastHandle = 0;
  std::map<int, std::shared_ptr<OpenDevice>> devices;
  std::map<int, std::shared_ptr<OpenStream>> streams;
};

// Never destroyed: other threads may still call while the process exits.
Tables& tables = *new Tables;

template <typename Open>
std::shared_ptr<Open> find(const std::map<int, std::shared_ptr<Open>>& table, int handle) {
  const std::lock_guard<std::mutex> lock(tables.mutex);
  const auto found = table.find(handle);
  return found == table.end() ? nullptr : found->second;
}

template <typename Open>
void forget(std::map<int, std::shared_ptr<Open>>& table, int handle) {
  const std::lock_guard<std::mutex> lock(tables.mutex);
  table.erase(handle);
}

template <typename Open, typename Test>
std::vector<int> handlesWhere(const std::map<int, std::shared_ptr<Open>>& table, Test test) {
  const std::lock_guard<std::mutex> lock(tables.mutex);
  std::vector<int> handles;
  for (const auto& [handle, open] : table) {
    if (test(*open)) handles.push_back(handle);
  }
  return handles;
}

// An unplugged device throws at every step of closing, and each later step must still run.
template <typename Step>
void attempt(Step step) {
  try {
    step();
  } catch (const std::exception& error) {
    SoapySDR::log(SOAPY_SDR_DEBUG, std::string("while closing: ") + error.what());
  } catch (...) {
    SoapySDR::log(SOAPY_SDR_DEBUG, "while closing: unknown error");
  }
}

}  // namespace

int openDevice(const SoapySDR::Kwargs& args, const void* owner) {
  const auto open = std::make_shared<OpenDevice>();
  open->driver = SoapySDR::Device::make(args);
  if (!open->driver) throw std::runtime_error("no device matches");
  open->owner = owner;
  const std::lock_guard<std::mutex> lock(tables.mutex);
  tables.devices[++tables.lastHandle] = open;
  return tables.lastHandle;
}

Locked<OpenDevice> lockDevice(int handle) {
  if (const auto open = find(tables.devices, handle); open && !open->closing) {
    std::unique_lock<std::mutex> lock(open->mutex);
    if (open->driver) return {open, std::move(lock)};
  }
  throw std::runtime_error("the device is closed");
}

void closeDevice(int handle) {
  const auto open = find(tables.devices, handle);
  if (!open) return;
  open->closing = true;
  const std::lock_guard<std::mutex> closeLock(open->closeMutex);
  SoapySDR::Device* driver = nullptr;
  {
    // From here on no stream can be added.
    const std::lock_guard<std::mutex> lock(open->mutex);
    std::swap(driver, open->driver);
  }
  if (!driver) return;
  for (const int direction : {SOAPY_SDR_TX, SOAPY_SDR_RX}) {
    const auto belongs = [&](const OpenStream& stream) {
      return stream.device == open && stream.direction == direction;
    };
    for (const int stream : handlesWhere(tables.streams, belongs)) closeStream(stream);
  }
  attempt([&] { SoapySDR::Device::unmake(driver); });
  forget(tables.devices, handle);
}

std::vector<int> deviceHandles(const void* owner) {
  return handlesWhere(tables.devices,
                      [&](const OpenDevice& device) { return !owner || device.owner == owner; });
}

void checkChannel(SoapySDR::Device& driver, int direction, size_t channel) {
  const size_t count = driver.getNumChannels(direction);
  if (channel < count) return;
  throw std::runtime_error(std::string("there is no ") + (direction == SOAPY_SDR_TX ? "TX" : "RX") +
                           " channel " + std::to_string(channel) + "; the device has " +
                           std::to_string(count));
}

int openStream(int deviceHandle, int direction, const std::string& format,
               const std::vector<size_t>& channels, const SoapySDR::Kwargs& args) {
  if (channels.empty() || std::set<size_t>(channels.begin(), channels.end()).size() != channels.size()) {
    throw std::invalid_argument("a stream needs one or more different channels");
  }
  const auto device = lockDevice(deviceHandle);
  for (const size_t channel : channels) checkChannel(*device->driver, direction, channel);
  const auto open = std::make_shared<OpenStream>();
  open->device = device.open;
  open->driver = device->driver;
  open->direction = direction;
  open->channels = channels.size();
  open->sampleBytes = SoapySDR::formatToSize(format);
  if (open->sampleBytes == 0) throw std::invalid_argument("unknown stream format " + format);
  open->stream = device->driver->setupStream(direction, format, channels, args);
  if (!open->stream) throw std::runtime_error("the driver gave no stream");
  const std::lock_guard<std::mutex> lock(tables.mutex);
  tables.streams[++tables.lastHandle] = open;
  return tables.lastHandle;
}

std::shared_ptr<OpenStream> findStream(int handle) {
  if (const auto open = find(tables.streams, handle); open && !open->closing) return open;
  throw std::runtime_error("the stream is closed");
}

Locked<OpenStream> lockStream(int handle) {
  const auto open = findStream(handle);
  std::unique_lock<std::mutex> lock(open->mutex);
  if (!open->stream) throw std::runtime_error("the stream is closed");
  return {open, std::move(lock)};
}

void closeStream(int handle) {
  const auto open = find(tables.streams, handle);
  if (!open) return;
  open->closing = true;
  const std::lock_guard<std::mutex> streamLock(open->mutex);
  if (!open->stream) return;
  const std::lock_guard<std::mutex> deviceLock(open->device->mutex);
  if (open->active) attempt([&] { open->driver->deactivateStream(open->stream); });
  attempt([&] { open->driver->closeStream(open->stream); });
  open->stream = nullptr;
  forget(tables.streams, handle);
}
