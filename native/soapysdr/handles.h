#pragma once

#include <SoapySDR/Device.hpp>
#include <atomic>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

// Devices and streams are known to JavaScript by numbers that hold in every thread of the process.
// Closing first refuses new calls and then waits for the one in progress, so no call meets freed memory.
// It waits for no other device, whose driver may hang.
// A stream's mutex is always taken before its device's.

struct OpenDevice {
  std::mutex mutex;
  std::mutex closeMutex;  // Makes a second close, or the exit, wait for the first.
  std::atomic<bool> closing{false};
  SoapySDR::Device* driver = nullptr;  // Null once closed.
  const void* owner = nullptr;         // The JavaScript environment that opened it.
};

struct OpenStream {
  std::mutex mutex;
  std::atomic<bool> closing{false};
  std::shared_ptr<OpenDevice> device;
  SoapySDR::Device* driver = nullptr;
  SoapySDR::Stream* stream = nullptr;  // Null once closed.
  int direction = 0;
  size_t channels = 0;
  size_t sampleBytes = 0;
  bool active = false;
};

// Sole use of a device or stream that is still open.
template <typename Open>
struct Locked {
  std::shared_ptr<Open> open;
  std::unique_lock<std::mutex> lock;
  Open* operator->() const { return open.get(); }
};

int openDevice(const SoapySDR::Kwargs& args, const void* owner);
Locked<OpenDevice> lockDevice(int handle);
void closeDevice(int handle);
// Those of one owner, or all for null.
std::vector<int> deviceHandles(const void* owner);

int openStream(int deviceHandle, int direction, const std::string& format,
               const std::vector<size_t>& channels, const SoapySDR::Kwargs& args);
// Unlocked, for the fields that never change.
std::shared_ptr<OpenStream> findStream(int handle);
Locked<OpenStream> lockStream(int handle);
void closeStream(int handle);

// Some drivers index their arrays with whatever channel they are given.
void checkChannel(SoapySDR::Device& driver, int direction, size_t channel);
