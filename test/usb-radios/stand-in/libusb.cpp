// The part of libusb-1.0 that the drivers call, over a bus that holds the radios named in MOCK.
// There is no thread here: the radios catch up with the wall clock whenever a driver calls.
#include <condition_variable>
#include <mutex>
#include <sstream>

#include "usb-radio.h"

struct libusb_device {
  UsbRadio* radio;
  libusb_context* context;
  uint8_t address;
};

struct libusb_device_handle {
  libusb_device* device;
};

struct libusb_context {
  std::vector<libusb_device> devices;
  std::deque<libusb_transfer*> completed;
  std::condition_variable wakeUp;
  /** Held while callbacks run, so that they run one at a time and in order. */
  std::recursive_mutex callbacks;
};

namespace {

struct Bus {
  Bus() {
    const std::map<std::string, UsbRadio* (*)(Cable&)> makers = {
        {"b210", makeB210}, {"bladerf", makeBladeRf}, {"hackrf", makeHackRf}, {"rtlsdr", makeRtlSdr}};
    std::istringstream names(textSwitch("MOCK"));
    int transmitters = 0;
    for (std::string name; std::getline(names, name, ',');) {
      if (!makers.contains(name)) refuseSwitch("MOCK names an unknown radio, " + name);
      if (name != "rtlsdr" && ++transmitters > 1)
        refuseSwitch("the cable takes one transmitter and an rtlsdr");
      radios.push_back(makers.at(name)(cable));
    }
    defaultContext = newContext();
  }

  /** Contexts and handles are never freed, since drivers go on using them while they shut down. */
  libusb_context* newContext() {
    auto* context = new libusb_context;
    uint8_t address = 2;
    for (UsbRadio* radio : radios) context->devices.push_back({radio, context, address++});
    return context;
  }

  void advance() {
    for (UsbRadio* radio : radios) radio->advance();
  }

  std::mutex mutex;
  Cable cable;
  std::vector<UsbRadio*> radios;
  libusb_context* defaultContext;
  /** Where each transfer went. Drivers may overwrite or free a handle before its transfers. */
  std::map<libusb_transfer*, libusb_device*> destinations;
};

Bus& bus() {
  static Bus* const instance = new Bus;
  return *instance;
}

std::unique_lock<std::mutex> lockBus() { return std::unique_lock(bus().mutex); }
libusb_context& contextOr(libusb_context* context) { return context ? *context : *bus().defaultContext; }
UsbRadio& radioOf(libusb_device_handle* handle) { return *handle->device->radio; }

}  // namespace

void announceCompletion(libusb_transfer& transfer, int bytes, libusb_transfer_status status) {
  transfer.actual_length = bytes;
  transfer.status = status;
  libusb_context& context = *bus().destinations.at(&transfer)->context;
  context.completed.push_back(&transfer);
  context.wakeUp.notify_all();
}

extern "C" {

// Finding and opening

int libusb_init(libusb_context** context) {
  const auto lock = lockBus();
  if (context) *context = bus().newContext();
  return LIBUSB_SUCCESS;
}

ssize_t libusb_get_device_list(libusb_context* context, libusb_device*** list) {
  const auto lock = lockBus();
  *list = new libusb_device*[contextOr(context).devices.size() + 1]();
  ssize_t count = 0;
  for (libusb_device& device : contextOr(context).devices) {
    if (!device.radio->unplugged()) (*list)[count++] = &device;
  }
  return count;
}

void libusb_free_device_list(libusb_device** list, int) { delete[] list; }

int libusb_get_device_descriptor(libusb_device* device, libusb_device_descriptor* descriptor) {
  const UsbIdentity& identity = device->radio->identity;
  *descriptor = {};
  descriptor->idVendor = identity.vendorId;
  descriptor->idProduct = identity.productId;
  descriptor->bcdDevice = identity.release;
  descriptor->iManufacturer = 1;
  descriptor->iProduct = 2;
  descriptor->iSerialNumber = 3;
  return LIBUSB_SUCCESS;
}

int libusb_get_string_descriptor_ascii(libusb_device_handle* handle, uint8_t index, uint8_t* text,
                                       int length) {
  const auto& strings = radioOf(handle).identity.strings;
  if (index < 1 || index > strings.size()) return LIBUSB_ERROR_INVALID_PARAM;
  return std::min(length - 1,
                  std::snprintf(reinterpret_cast<char*>(text), length, "%s", strings[index - 1].c_str()));
}

int libusb_get_config_descriptor(libusb_device*, uint8_t, libusb_config_descriptor** result) {
  // libbladeRF tells current firmware by its four alternate settings.
  static const libusb_interface interface = {nullptr, 4};
  *result = new libusb_config_descriptor{};
  (*result)->interface = &interface;
  return LIBUSB_SUCCESS;
}

int libusb_get_active_config_descriptor(libusb_device* device, libusb_config_descriptor** result) {
  return libusb_get_config_descriptor(device, 0, result);
}

void libusb_free_config_descriptor(libusb_config_descriptor* descriptor) { delete descriptor; }

int libusb_open(libusb_device* device, libusb_device_handle** handle) {
  const auto lock = lockBus();
  if (numberSwitch("MOCK_DENIED")) return LIBUSB_ERROR_ACCESS;
  if (device->radio->unplugged()) return LIBUSB_ERROR_NO_DEVICE;
  device->radio->open();
  *handle = new libusb_device_handle{device};
  return LIBUSB_SUCCESS;
}

libusb_device_handle* libusb_open_device_with_vid_pid(libusb_context* context, uint16_t vendorId,
                                                      uint16_t productId) {
  libusb_device_handle* handle = nullptr;
  for (libusb_device& device : contextOr(context).devices) {
    const UsbIdentity& identity = device.radio->identity;
    if (identity.vendorId == vendorId && identity.productId == productId) libusb_open(&device, &handle);
  }
  return handle;
}

void libusb_close(libusb_device_handle* handle) {
  const auto lock = lockBus();
  if (handle) radioOf(handle).close();
}

// Blocking transfers

int libusb_control_transfer(libusb_device_handle* handle, uint8_t type, uint8_t request, uint16_t value,
                            uint16_t index, uint8_t* data, uint16_t length, unsigned) {
  const auto lock = lockBus();
  bus().advance();
  if (radioOf(handle).unplugged()) return LIBUSB_ERROR_NO_DEVICE;
  const bool reads = type & LIBUSB_ENDPOINT_IN;
  if (reads) std::fill_n(data, length, 0);
  radioOf(handle).control({request, value, index, reads, {data, length}});
  return length;
}

int libusb_bulk_transfer(libusb_device_handle* handle, uint8_t endpoint, uint8_t* data, int length,
                         int* moved, unsigned) {
  const auto lock = lockBus();
  bus().advance();
  *moved = 0;
  if (radioOf(handle).unplugged()) return LIBUSB_ERROR_NO_DEVICE;
  if (!radioOf(handle).exchange(endpoint, {data, size_t(length)})) return LIBUSB_ERROR_TIMEOUT;
  *moved = length;
  return LIBUSB_SUCCESS;
}

// Queued transfers

libusb_transfer* libusb_alloc_transfer(int) {
  return static_cast<libusb_transfer*>(std::calloc(1, sizeof(libusb_transfer)));
}

void libusb_free_transfer(libusb_transfer* transfer) {
  const auto lock = lockBus();
  if (const auto entry = bus().destinations.extract(transfer)) {
    entry.mapped()->radio->withdraw(*transfer);
    std::erase(entry.mapped()->context->completed, transfer);
  }
  std::free(transfer);
}

int libusb_submit_transfer(libusb_transfer* transfer) {
  const auto lock = lockBus();
  libusb_device* device = transfer->dev_handle->device;
  if (device->radio->unplugged()) return LIBUSB_ERROR_NO_DEVICE;
  bus().destinations[transfer] = device;
  device->radio->submit(*transfer);
  return LIBUSB_SUCCESS;
}

int libusb_cancel_transfer(libusb_transfer* transfer) {
  const auto lock = lockBus();
  const auto found = bus().destinations.find(transfer);
  if (found == bus().destinations.end() || !found->second->radio->withdraw(*transfer))
    return LIBUSB_ERROR_NOT_FOUND;
  announceCompletion(*transfer, 0, LIBUSB_TRANSFER_CANCELLED);
  return LIBUSB_SUCCESS;
}

/** Returns within a millisecond or so whatever the timeout, since these calls are what runs the clock. */
int libusb_handle_events_timeout(libusb_context* given, timeval*) {
  libusb_context& context = contextOr(given);
  auto lock = lockBus();
  if (context.completed.empty()) context.wakeUp.wait_for(lock, std::chrono::milliseconds(1));
  lock.unlock();

  const std::lock_guard oneAtATime(context.callbacks);
  lock.lock();
  bus().advance();
  while (!context.completed.empty()) {
    libusb_transfer* transfer = context.completed.front();
    context.completed.pop_front();
    lock.unlock();
    transfer->callback(transfer);
    lock.lock();
  }
  return LIBUSB_SUCCESS;
}

int libusb_handle_events_timeout_completed(libusb_context* context, timeval* timeout, int*) {
  return libusb_handle_events_timeout(context, timeout);
}

// Fixed answers

const libusb_version* libusb_get_version() {
  static const libusb_version version = {1, 0, 26, 0, "", ""};
  return &version;
}

const char* libusb_error_name(int error) {
  if (error == LIBUSB_ERROR_ACCESS) return "LIBUSB_ERROR_ACCESS";
  if (error == LIBUSB_ERROR_NO_DEVICE) return "LIBUSB_ERROR_NO_DEVICE";
  if (error == LIBUSB_TRANSFER_NO_DEVICE) return "LIBUSB_TRANSFER_NO_DEVICE";
  return error == LIBUSB_ERROR_TIMEOUT ? "LIBUSB_ERROR_TIMEOUT" : "LIBUSB_ERROR_OTHER";
}

const char* libusb_strerror(int error) {
  if (error == LIBUSB_ERROR_ACCESS) return "Access denied (insufficient permissions)";
  return error == LIBUSB_ERROR_NO_DEVICE ? "No such device (it may have been disconnected)" : "Other error";
}

int libusb_get_configuration(libusb_device_handle*, int* configuration) {
  *configuration = 1;
  return LIBUSB_SUCCESS;
}

libusb_device* libusb_get_device(libusb_device_handle* handle) { return handle->device; }
uint8_t libusb_get_bus_number(libusb_device*) { return 1; }
uint8_t libusb_get_device_address(libusb_device* device) { return device->address; }
int libusb_get_device_speed(libusb_device*) { return LIBUSB_SPEED_SUPER; }
int libusb_kernel_driver_active(libusb_device_handle*, int) { return false; }
/** Without memory shared with the kernel, librtlsdr allocates its own. */
unsigned char* libusb_dev_mem_alloc(libusb_device_handle*, size_t) { return nullptr; }

// Calls with nothing to do

int libusb_attach_kernel_driver(libusb_device_handle*, int) { return LIBUSB_SUCCESS; }
int libusb_claim_interface(libusb_device_handle*, int) { return LIBUSB_SUCCESS; }
int libusb_clear_halt(libusb_device_handle*, uint8_t) { return LIBUSB_SUCCESS; }
int libusb_detach_kernel_driver(libusb_device_handle*, int) { return LIBUSB_SUCCESS; }
int libusb_dev_mem_free(libusb_device_handle*, unsigned char*, size_t) { return LIBUSB_SUCCESS; }
int libusb_release_interface(libusb_device_handle*, int) { return LIBUSB_SUCCESS; }
int libusb_reset_device(libusb_device_handle*) { return LIBUSB_SUCCESS; }
int libusb_set_configuration(libusb_device_handle*, int) { return LIBUSB_SUCCESS; }
int libusb_set_interface_alt_setting(libusb_device_handle*, int, int) { return LIBUSB_SUCCESS; }
int libusb_set_option(libusb_context*, libusb_option, ...) { return LIBUSB_SUCCESS; }
void libusb_exit(libusb_context*) {}
void libusb_interrupt_event_handler(libusb_context*) {}
void libusb_unref_device(libusb_device*) {}

}  // extern "C"
