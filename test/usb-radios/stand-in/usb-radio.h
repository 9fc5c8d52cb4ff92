// What every radio on the bus has: descriptors, queues of transfers, and a sample clock.
#pragma once

#include <libusb-1.0/libusb.h>

#include <deque>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "cable.h"
#include "switches.h"

struct UsbIdentity {
  const char* name;
  uint16_t vendorId, productId, release;
  /** String descriptors from index 1: manufacturer, product, serial number, and any more. */
  std::vector<std::string> strings;
};

struct ControlRequest {
  uint8_t request;
  uint16_t value, index;
  bool reads;
  /** Zeroed beforehand for a read. */
  std::span<uint8_t> data;

  void reply(const void* bytes, size_t count, size_t offset = 0) const;
  void reply(uint8_t byte) const { reply(&byte, 1); }
  uint32_t word(size_t index) const;
};

/** The transfers that a driver has submitted to one endpoint, oldest first. */
class Endpoint {
 public:
  struct Pending {
    libusb_transfer* transfer;
    double submittedSeconds;
  };

  bool empty() const { return pending.empty(); }
  libusb_transfer& front() const { return *pending.front().transfer; }
  void complete(int bytes, libusb_transfer_status status = LIBUSB_TRANSFER_COMPLETED);

  std::deque<Pending> pending;
};

inline std::span<uint32_t> wordsOf(const libusb_transfer& transfer) {
  return {reinterpret_cast<uint32_t*>(transfer.buffer), size_t(transfer.length) / sizeof(uint32_t)};
}

/** Queues the transfer's callback for the driver that submitted it. */
void announceCompletion(libusb_transfer& transfer, int bytes, libusb_transfer_status status);

/** All calls come under the bus's one lock. */
class UsbRadio {
 public:
  explicit UsbRadio(UsbIdentity identity) : identity(std::move(identity)) {}
  virtual ~UsbRadio() = default;

  void open();
  void close();
  /** Brings the radio up to the present. */
  void advance();
  void submit(libusb_transfer& transfer);
  /** False if the transfer is not pending. */
  bool withdraw(libusb_transfer& transfer);
  bool unplugged() const { return unplugged_; }

  virtual void control(const ControlRequest& request) = 0;
  /** A blocking bulk transfer. False if nothing answers. */
  virtual bool exchange(uint8_t /*endpoint*/, std::span<uint8_t> /*data*/) { return false; }

  const UsbIdentity identity;

 protected:
  virtual bool streaming() const = 0;
  virtual void run(double seconds) = 0;
  virtual void onSubmit(uint8_t /*endpoint*/) {}
  virtual void onWithdraw(const libusb_transfer&) {}
  virtual void onClose() {}

  /** Whole samples in this much time; the fraction is carried over. */
  long samplesIn(double seconds, double rateHz);
  /** Whether the clock should stand still rather than let a late host lose samples. See MOCK_PATIENCE. */
  bool waitsForHost(bool hostIsLate);

  std::map<uint8_t, Endpoint> endpoints_;
  /** A longer gap between calls is taken for a stall of the whole process, and forgiven. */
  double longestStepSeconds_ = numberSwitch("MOCK_STALL", 0.004);
  long overflows_ = 0;

 private:
  void unplug();

  const double speed_ = numberSwitch("MOCK_SPEED", 1);
  const double unplugAfterSeconds_ = numberSwitch("MOCK_UNPLUG");
  const double patienceSeconds_ = numberSwitch("MOCK_PATIENCE");
  const double leastShare_ = numberSwitch("MOCK_YIELD", 1);
  int handles_ = 0;
  bool unplugged_ = false;
  double nowSeconds_ = 0, streamingSinceSeconds_ = -1, waitingSinceSeconds_ = -1;
  /** The time that the radio has lived through, in which transfers time out. What is forgiven is not in it.
   */
  double ownSeconds_ = 0;
  bool waited_ = false;
  double sampleFraction_ = 0;
};

UsbRadio* makeB210(Cable& cable);
UsbRadio* makeBladeRf(Cable& cable);
UsbRadio* makeHackRf(Cable& cable);
UsbRadio* makeRtlSdr(Cable& cable);
