#include "usb-radio.h"

#include <unistd.h>

#include <cstring>

void ControlRequest::reply(const void* bytes, size_t count, size_t offset) const {
  if (offset < data.size()) std::memcpy(data.data() + offset, bytes, std::min(count, data.size() - offset));
}

uint32_t ControlRequest::word(size_t index) const {
  uint32_t value = 0;
  if ((index + 1) * sizeof value <= data.size())
    std::memcpy(&value, &data[index * sizeof value], sizeof value);
  return value;
}

void Endpoint::complete(int bytes, libusb_transfer_status status) {
  announceCompletion(front(), bytes, status);
  pending.pop_front();
}

/** The share of a processor that a busy thread can expect just now, from the length of Linux's run queue. */
static double processorShare() {
  constexpr double READING_SECONDS = 0.02, SMOOTHING = 0.2;
  static const double processors = sysconf(_SC_NPROCESSORS_ONLN);
  static double runnable = processors, readSeconds = 0;
  if (wallSeconds() > readSeconds + READING_SECONDS) {
    readSeconds = wallSeconds();
    if (std::FILE* file = std::fopen("/proc/loadavg", "r")) {
      int withReader = 0;
      if (std::fscanf(file, "%*f %*f %*f %d", &withReader) == 1)
        runnable += SMOOTHING * (withReader - 1 - runnable);
      std::fclose(file);
    }
  }
  return processors / std::max(processors, runnable);
}

void UsbRadio::open() {
  if (handles_++ == 0) Event(identity.name, "open");
}

void UsbRadio::close() {
  if (--handles_ > 0) return;
  onClose();
  Event(identity.name, "close").number("overflows", overflows_).flag("streaming", streaming());
  overflows_ = 0;
}

void UsbRadio::advance() {
  if (unplugged_) return;
  const double elapsedSeconds = wallSeconds() - nowSeconds_;
  nowSeconds_ += elapsedSeconds;
  if (streamingSinceSeconds_ < 0 && streaming()) streamingSinceSeconds_ = nowSeconds_;
  if (unplugAfterSeconds_ > 0 && streamingSinceSeconds_ >= 0 &&
      nowSeconds_ > streamingSinceSeconds_ + unplugAfterSeconds_) {
    return unplug();
  }
  const double share = leastShare_ < 1 && streaming() ? std::max(leastShare_, processorShare()) : 1;
  const double stepSeconds = std::min(elapsedSeconds * share, longestStepSeconds_) * speed_;
  waited_ = false;
  run(stepSeconds);
  if (!waited_) ownSeconds_ += stepSeconds;

  for (auto& [address, endpoint] : endpoints_) {
    while (!endpoint.empty() && endpoint.front().timeout > 0 &&
           ownSeconds_ > endpoint.pending.front().submittedSeconds + endpoint.front().timeout / 1e3) {
      onWithdraw(endpoint.front());
      endpoint.complete(0, LIBUSB_TRANSFER_TIMED_OUT);
    }
  }
}

void UsbRadio::unplug() {
  unplugged_ = true;
  Event(identity.name, "unplugged");
  for (auto& [address, endpoint] : endpoints_) {
    while (!endpoint.empty()) endpoint.complete(0, LIBUSB_TRANSFER_NO_DEVICE);
  }
}

void UsbRadio::submit(libusb_transfer& transfer) {
  endpoints_[transfer.endpoint].pending.push_back({&transfer, ownSeconds_});
  onSubmit(transfer.endpoint);
}

bool UsbRadio::withdraw(libusb_transfer& transfer) {
  auto& pending = endpoints_[transfer.endpoint].pending;
  const auto found = std::ranges::find(pending, &transfer, &Endpoint::Pending::transfer);
  if (found == pending.end()) return false;
  onWithdraw(transfer);
  pending.erase(found);
  return true;
}

long UsbRadio::samplesIn(double seconds, double rateHz) {
  sampleFraction_ += seconds * rateHz;
  const long whole = long(sampleFraction_);
  sampleFraction_ -= whole;
  return whole;
}

bool UsbRadio::waitsForHost(bool hostIsLate) {
  if (!hostIsLate) {
    waitingSinceSeconds_ = -1;
    return false;
  }
  if (waitingSinceSeconds_ < 0) waitingSinceSeconds_ = nowSeconds_;
  waited_ = nowSeconds_ < waitingSinceSeconds_ + patienceSeconds_;
  return waited_;
}
