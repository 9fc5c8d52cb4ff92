// An RTL-SDR on the cable's branch: the RTL2832U's register blocks, and an R820T tuner on its I2C bus.
// The names are librtlsdr's (librtlsdr.c and tuner_r82xx.c) where it has any.
#include <numbers>
#include <numeric>

#include "usb-radio.h"

namespace rtlsdr {

constexpr char NAME[] = "rtlsdr";
constexpr double XTAL_HZ = 28.8e6;
constexpr int FULL_SCALE = 128;
constexpr uint8_t SAMPLE_ENDPOINT = 0x81;

enum Block { DEMODB = 0, IICB = 6 };
constexpr uint16_t R820T_I2C_ADDR = 0x34;
constexpr int DEMOD_PAGES = 16, DEMOD_RATES_PAGE = 1;
enum DemodRegister { DEMOD_IF_FREQ = 0x19, DEMOD_RSAMP_RATIO = 0x9F };

class R820t {
 public:
  /** The first byte is the address. */
  void write(std::span<const uint8_t> bytes) {
    for (size_t i = 1; i < bytes.size(); i++) registers_[(bytes[0] + i - 1) % REGISTERS] = bytes[i];
  }

  /** A read always starts at register 0, and sends each byte's low bit first. */
  static void read(const ControlRequest& request) {
    constexpr uint8_t CHIP_ID = 0x96, PLL_LOCKED = 0x40, VCO_FINE_TUNE_CENTRED = 0x20, FILTER_CAL_CODE = 0x08;
    uint8_t status[] = {CHIP_ID, 0, PLL_LOCKED, 0, VCO_FINE_TUNE_CENTRED | FILTER_CAL_CODE};
    std::ranges::transform(status, status, reversed);
    request.reply(status, sizeof status);
  }

  double oscillatorHz() const {
    const int integer = 13 + 4 * (registers_[PLL_INTEGER] & 0x3F) + (registers_[PLL_INTEGER] >> 6);
    const int fraction =
        registers_[PLL_POWER] & SDM_OFF ? 0 : registers_[SDM_HIGH] << 8 | registers_[SDM_LOW];
    return 2 * XTAL_HZ * (integer + fraction / 65536.) / (2 << (registers_[MIXER_DIVIDER] >> 5));
  }

  double gainDb() const {
    // In tenths of a decibel, as measured by librtlsdr's authors.
    constexpr int LNA_STEPS[] = {9, 13, 40, 38, 13, 31, 22, 26, 31, 26, 14, 19, 5, 35, 13};
    constexpr int MIXER_STEPS[] = {5, 10, 10, 19, 9, 10, 25, 17, 10, 8, 16, 13, 6, 3, -8};
    return (std::reduce(LNA_STEPS, LNA_STEPS + (registers_[LNA_GAIN] & 0x0F)) +
            std::reduce(MIXER_STEPS, MIXER_STEPS + (registers_[MIXER_GAIN] & 0x0F))) /
           10.;
  }

 private:
  enum Register {
    LNA_GAIN = 0x05,
    MIXER_GAIN = 0x07,
    MIXER_DIVIDER = 0x10,
    PLL_POWER = 0x12,
    PLL_INTEGER = 0x14,
    SDM_LOW = 0x15,
    SDM_HIGH = 0x16,
    REGISTERS = 0x20,
  };
  static constexpr uint8_t SDM_OFF = 0x08;

  static uint8_t reversed(uint8_t byte) {
    uint8_t result = 0;
    for (int bit = 0; bit < 8; bit++) result |= (byte >> bit & 1) << (7 - bit);
    return result;
  }

  uint8_t registers_[REGISTERS] = {};
};

class RtlSdr : public UsbRadio, Cable::Branch {
 public:
  explicit RtlSdr(Cable& cable)
      : UsbRadio({NAME, 0x0BDA, 0x2838, 0x0100, {"Realtek", "RTL2838UHIDIR", "00000001"}}), cable_(cable) {
    cable.attach(this);
  }

  /** The index holds the block in its high byte. Other tuners' addresses and the EEPROM read as zeros. */
  void control(const ControlRequest& request) override {
    const int block = request.index >> 8;
    if (block == IICB && request.value == R820T_I2C_ADDR) {
      request.reads ? R820t::read(request) : tuner_.write(request.data);
    } else if (block == DEMODB && !request.reads) {
      uint8_t address = request.value >> 8;
      for (const uint8_t byte : request.data) demodulator_[request.index % DEMOD_PAGES][address++] = byte;
    }
    settings_ = {tuner_.oscillatorHz() - intermediateHz(), sampleRateHz(), 0, tuner_.gainDb()};
    amplitude_ = settings_.amplitude();
  }

 private:
  uint32_t demodulatorWord(DemodRegister address, int bytes) const {
    const uint8_t* first = demodulator_[DEMOD_RATES_PAGE] + address;
    return std::accumulate(first, first + bytes, 0u,
                           [](uint32_t word, uint8_t byte) { return word << 8 | byte; });
  }

  /** The word is minus the frequency, in 22 bits. */
  double intermediateHz() const { return XTAL_HZ * (-demodulatorWord(DEMOD_IF_FREQ, 3) & 0x3FFFFF) / 0x1p22; }

  /** The ratio's top bit counts twice. */
  double sampleRateHz() const {
    const uint32_t ratio = demodulatorWord(DEMOD_RSAMP_RATIO, 4);
    return ratio ? XTAL_HZ * 0x1p22 / (ratio | (ratio & 0x08000000) << 1) : 0;
  }

  bool streaming() const override { return !endpoint_.empty(); }

  /** There is no resampler here: it hears a transmitter only at its own rate, and then runs on that one's
   * clock. */
  bool followsTransmitter() const {
    const ChainSettings* transmitter = cable_.transmitter();
    return transmitter &&
           std::abs(transmitter->sampleRateHz - settings_.sampleRateHz) < 1e-4 * settings_.sampleRateHz;
  }

  void run(double seconds) override {
    if (!streaming() || followsTransmitter()) return;
    for (long due = samplesIn(seconds, settings_.sampleRateHz); due > 0; due--) convert({});
  }

  void hear(Sample sample) override {
    if (!followsTransmitter()) return;
    const double cyclesPerSample =
        (cable_.transmitter()->frequencyHz - settings_.frequencyHz) / settings_.sampleRateHz;
    if (std::abs(cyclesPerSample) > 0.5) return convert({});
    phaseCycles_ += cyclesPerSample;
    phaseCycles_ -= int(phaseCycles_);
    convert(sample * std::polar(1.f, float(2 * std::numbers::pi * phaseCycles_)));
  }

  void convert(Sample sample) {
    if (!streaming()) return;
    if (clock_++ == 0) recordReceiveStart(NAME, 0, 0, settings_);
    sample = (sample + noise_.next()) * amplitude_;
    libusb_transfer& transfer = endpoint_.front();
    transfer.buffer[filledBytes_++] = FULL_SCALE + quantise(sample.real(), FULL_SCALE);
    transfer.buffer[filledBytes_++] = FULL_SCALE + quantise(sample.imag(), FULL_SCALE);
    if (filledBytes_ < transfer.length) return;
    filledBytes_ = 0;
    endpoint_.complete(transfer.length);
    overflows_ += endpoint_.empty();
  }

  void onWithdraw(const libusb_transfer& transfer) override {
    if (&transfer == &endpoint_.front()) filledBytes_ = 0;
  }

  void onClose() override { clock_ = 0; }

  Cable& cable_;
  Endpoint& endpoint_ = endpoints_[SAMPLE_ENDPOINT];
  R820t tuner_;
  uint8_t demodulator_[DEMOD_PAGES][256] = {};
  ChainSettings settings_;
  float amplitude_ = 1;
  Noise noise_{200000};
  double phaseCycles_ = 0;
  int filledBytes_ = 0;
  uint64_t clock_ = 0;
};

}  // namespace rtlsdr

UsbRadio* makeRtlSdr(Cable& cable) { return new rtlsdr::RtlSdr(cable); }
