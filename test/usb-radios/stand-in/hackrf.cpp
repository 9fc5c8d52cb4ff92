// The HackRF One as a transmitter: it plays each bulk transfer at the sample rate. The names are libhackrf's.
#include "usb-radio.h"

namespace hackrf {

constexpr char NAME[] = "hackrf";
constexpr int FULL_SCALE = 128, SAMPLE_BYTES = 2;

enum VendorRequest {
  SET_TRANSCEIVER_MODE = 1,
  SAMPLE_RATE_SET = 6,
  BASEBAND_FILTER_BANDWIDTH_SET = 7,
  BOARD_ID_READ = 14,
  VERSION_STRING_READ = 15,
  SET_FREQ = 16,
  AMP_ENABLE = 17,
  SET_LNA_GAIN = 19,
  SET_VGA_GAIN = 20,
  SET_TXVGA_GAIN = 21,
};
constexpr uint16_t TRANSCEIVER_MODE_TRANSMIT = 2;
constexpr uint8_t BOARD_ID_HACKRF_ONE = 2, GAIN_ACCEPTED = 1;
constexpr char FIRMWARE_VERSION[] = "2022.09.1";
constexpr uint8_t TX_ENDPOINT_ADDRESS = 0x02;
constexpr int MOST_TXVGA_DB = 47, AMP_DB = 14;

class HackRf : public UsbRadio {
 public:
  explicit HackRf(Cable& cable)
      : UsbRadio({NAME, 0x1D50, 0x6089, 0x0106, {"Great Scott Gadgets", "HackRF One", std::string(32, '0')}}),
        cable_(cable) {
    // Four transfers of 131072 samples outlast any ordinary stall.
    longestStepSeconds_ = 0.1;
  }

  void control(const ControlRequest& request) override {
    switch (request.request) {
      case BOARD_ID_READ:
        return request.reply(BOARD_ID_HACKRF_ONE);
      case VERSION_STRING_READ:
        return request.reply(FIRMWARE_VERSION, sizeof FIRMWARE_VERSION);
      case SET_LNA_GAIN:
      case SET_VGA_GAIN:
        return request.reply(GAIN_ACCEPTED);
      case SET_TRANSCEIVER_MODE:
        transmits_ = request.value == TRANSCEIVER_MODE_TRANSMIT;
        playing_ = false;
        return chain_.setEnabled(transmits_);
      case SAMPLE_RATE_SET:
        settings_.sampleRateHz = double(request.word(0)) / request.word(1);
        break;
      case BASEBAND_FILTER_BANDWIDTH_SET:
        settings_.filterCornerHz = (request.index << 16 | request.value) / 2.;
        break;
      case SET_FREQ:
        settings_.frequencyHz = 1e6 * request.word(0) + request.word(1);
        break;
      case AMP_ENABLE:
        ampOn_ = request.value;
        break;
      case SET_TXVGA_GAIN:
        txVgaDb_ = request.index;
        request.reply(GAIN_ACCEPTED);
        break;
    }
    // Its attenuation is counted down from the most that both stages give.
    settings_.gainDb = txVgaDb_ - MOST_TXVGA_DB - (ampOn_ ? 0 : AMP_DB);
    chain_.configure(settings_);
  }

 private:
  static Sample sampleOf(const libusb_transfer& transfer, int index) {
    const uint8_t* bytes = transfer.buffer + SAMPLE_BYTES * index;
    return Sample(int8_t(bytes[0]), int8_t(bytes[1])) / float(FULL_SCALE);
  }

  bool streaming() const override { return transmits_; }

  void run(double seconds) override {
    cable_.drive(transmits_ ? &settings_ : nullptr);
    if (!transmits_) return;
    Endpoint& endpoint = endpoints_[TX_ENDPOINT_ADDRESS];
    for (long due = samplesIn(seconds, settings_.sampleRateHz); due > 0; due--, clock_++) {
      if (waitsForHost(endpoint.empty() && playing_ && chain_.midSignal())) return;
      cable_.carry({transmit(endpoint), Sample()});
    }
  }

  Sample transmit(Endpoint& endpoint) {
    if (!playing_ && !endpoint.empty()) chain_.startBurst(clock_);
    if (playing_ && endpoint.empty() && chain_.midSignal()) chain_.underflow();
    playing_ = !endpoint.empty();
    if (!playing_) return {};
    const libusb_transfer& transfer = endpoint.front();
    const Sample sent = chain_.play(sampleOf(transfer, playedOfTransfer_++), clock_);
    if (playedOfTransfer_ >= transfer.length / SAMPLE_BYTES) {
      playedOfTransfer_ = 0;
      endpoint.complete(transfer.length);
    }
    return sent;
  }

  void onWithdraw(const libusb_transfer& transfer) override {
    if (transfer.endpoint != TX_ENDPOINT_ADDRESS) return;
    const bool isPlaying = &transfer == &endpoints_[TX_ENDPOINT_ADDRESS].front();
    for (int i = isPlaying ? playedOfTransfer_ : 0; i < transfer.length / SAMPLE_BYTES; i++) {
      chain_.cancel(sampleOf(transfer, i) != Sample());
    }
    if (isPlaying) playedOfTransfer_ = 0;
  }

  void onClose() override { chain_.close(); }

  Cable& cable_;
  TransmitChain chain_{NAME, 0};
  ChainSettings settings_{.sampleRateHz = 10e6};
  int txVgaDb_ = 0, playedOfTransfer_ = 0;
  bool ampOn_ = false, transmits_ = false, playing_ = false;
  uint64_t clock_ = 0;
};

}  // namespace hackrf

UsbRadio* makeHackRf(Cable& cable) { return new hackrf::HackRf(cable); }
