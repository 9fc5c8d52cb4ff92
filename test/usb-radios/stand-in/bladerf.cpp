// The bladeRF 2.0 micro: the FX3's vendor requests, the NIOS processor's packets and the FPGA's sample
// queues. The names are libbladeRF's (bladeRF.h, nios_pkt_*.h, bladerf2_common.h and metadata.h).
#include <cstring>
#include <utility>

#include "ad9361.h"
#include "usb-radio.h"

namespace bladerf {

constexpr char NAME[] = "bladerf";
constexpr double REFERENCE_HZ = 38.4e6;
constexpr int FULL_SCALE = 2048;

enum VendorRequest {
  CMD_QUERY_FPGA_STATUS = 1,
  CMD_RF_RX = 4,
  CMD_RF_TX = 5,
  CMD_QUERY_DEVICE_READY = 6,
  CMD_QUERY_FLASH_ID = 7,
  CMD_READ_CAL_CACHE = 110,
};
constexpr uint8_t FLASH_ID_WINBOND_W25Q64[] = {0x16, 0xEF};
enum EndpointAddress : uint8_t { SAMPLE_EP_OUT = 0x01, SAMPLE_EP_IN = 0x81, PERIPHERAL_EP_OUT = 0x02 };

// A NIOS packet's first byte gives the widths of its address and data.
constexpr size_t NIOS_PKT_LEN = 16;
enum NiosMagic : uint8_t {
  PKT_8x8 = 'A',
  PKT_8x16 = 'B',
  PKT_8x32 = 'C',
  PKT_8x64 = 'D',
  PKT_16x64 = 'E',
  PKT_32x32 = 'K',
  PKT_LEGACY = 'N',
  PKT_RETUNE2 = 'U',
};
enum NiosIndex { IDX_MAGIC = 0, IDX_TARGET_ID = 1, IDX_FLAGS = 2, IDX_ADDR = 4 };
enum { LEGACY_IDX_ADDR = 2, LEGACY_IDX_DATA = 3, LEGACY_FPGA_VERSION_ADDR = 12, RETUNE2_RESP_IDX_FLAGS = 9 };
constexpr uint8_t FLAG_WRITE = 1 << 0, FLAG_SUCCESS = 1 << 1;

using Target = std::pair<uint8_t, uint8_t>;
constexpr Target TARGET_INA219{PKT_8x16, 4}, TARGET_VERSION{PKT_8x32, 0}, TARGET_CONTROL{PKT_8x32, 1},
    TARGET_RFFE_CSR{PKT_8x32, 3}, TARGET_TIMESTAMP{PKT_8x64, 0}, TARGET_AD9361{PKT_16x64, 0},
    TARGET_ADI_AXI{PKT_32x32, 2};
constexpr uint64_t INA219_RESET = 1 << 15, GPIO_TIMESTAMP = 1 << 16;
constexpr uint64_t AXI_REG_STATUS = 0x5C, AXI_STATUS_OK = 1;
constexpr int RFFE_CONTROL_RESET_N = 0;
constexpr int RFFE_CONTROL_MIMO_RX_EN[] = {15, 17}, RFFE_CONTROL_MIMO_TX_EN[] = {16, 18};

// With timestamps on, each message begins with a reserved word, two of time and one of flags.
constexpr int MESSAGE_WORDS = 512, HEADER_WORDS = 4;
constexpr uint32_t HEADER_RESERVED = 0x12344321;
constexpr uint64_t TIME_NOW = 0;
constexpr size_t FIFO_WORDS = 16384;
/** A host that sees less than this ahead of the clock is about to give a timed burst up. */
constexpr size_t LEAST_LEAD_WORDS = 40960;
/** The clock never stops for a late writer: libbladeRF loses the samples of a read that times out. */
constexpr double CRAWLING_RATE_HZ = 150e3;
constexpr long SAMPLES_BETWEEN_USB_TURNS = 256;

std::pair<size_t, size_t> addressAndDataBytes(uint8_t magic) {
  switch (magic) {
    case PKT_8x8:
      return {1, 1};
    case PKT_8x16:
      return {1, 2};
    case PKT_8x32:
      return {1, 4};
    case PKT_16x64:
      return {2, 8};
    case PKT_32x32:
      return {4, 4};
    default:
      return {1, 8};
  }
}

/** The flash's calibration page: each field is its length, key and value, and a CRC-16 (XMODEM). */
std::vector<uint8_t> calibrationPage() {
  std::vector<uint8_t> page;
  for (const std::string keyAndValue : {"B"
                                        "A4",
                                        "DAC"
                                        "8000"}) {
    const std::string field = char(keyAndValue.size()) + keyAndValue;
    uint16_t crc = 0;
    for (const uint8_t byte : field) {
      page.push_back(byte);
      crc ^= byte << 8;
      for (int bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1;
    }
    page.push_back(crc & 0xFF);
    page.push_back(crc >> 8);
  }
  page.resize(256, 0xFF);
  return page;
}

/** The FPGA's version, and the faults that are switched on in it. A version never has a fault fixed before
 * it. */
struct Fpga {
  using Version = std::array<unsigned, 3>;
  static constexpr Version RX_SLIP_FIXED = {0, 15, 2}, NOW_GAP_FIXED = {0, 16, 0};

  Fpga() {
    const std::string text = textSwitch("MOCK_FPGA", rxSlips         ? "0.14.0"
                                                     : nowGapSamples ? "0.15.3"
                                                                     : "0.16.0");
    if (std::sscanf(text.c_str(), "%u.%u.%u", &version[0], &version[1], &version[2]) != 3) {
      refuseSwitch("MOCK_FPGA takes a version such as 0.15.3, not " + text);
    }
    if (rxSlips && version >= RX_SLIP_FIXED) refuseSwitch("MOCK_RX_SLIP needs a MOCK_FPGA before 0.15.2");
    if (nowGapSamples && version >= NOW_GAP_FIXED)
      refuseSwitch("MOCK_NOW_GAP needs a MOCK_FPGA before 0.16.0");
  }

  uint32_t versionWord() const { return version[0] | version[1] << 8 | version[2] << 16; }

  /** Two-channel receive times are off by one (Nuand/bladeRF 891b4041). */
  const bool rxSlips = numberSwitch("MOCK_RX_SLIP");
  /** A pause before each message that is sent without a time (Nuand/bladeRF 73009489). */
  const int nowGapSamples = numberSwitch("MOCK_NOW_GAP");
  Version version{};
};

class BladeRf : public UsbRadio {
 public:
  explicit BladeRf(Cable& cable)
      : UsbRadio(
            {NAME, 0x2CF0, 0x5250, 0, {"Nuand", "bladeRF 2.0", "0123456789abcdef0123456789abcdef", "2.4.0"}}),
        cable_(cable) {}

  void control(const ControlRequest& request) override {
    switch (request.request) {
      case CMD_QUERY_FPGA_STATUS:
        return request.reply(!numberSwitch("MOCK_NO_FPGA"));
      case CMD_QUERY_DEVICE_READY:
        return request.reply(true);
      case CMD_QUERY_FLASH_ID:
        return request.reply(FLASH_ID_WINBOND_W25Q64, sizeof FLASH_ID_WINBOND_W25Q64);
      case CMD_READ_CAL_CACHE: {
        const auto page = calibrationPage();
        return request.reply(page.data(), page.size());
      }
      case CMD_RF_RX:
        return switchReceiver(request.value);
      case CMD_RF_TX:
        return switchTransmitter(request.value);
    }
  }

  bool exchange(uint8_t endpoint, std::span<uint8_t> data) override {
    if (data.size() != NIOS_PKT_LEN) return false;
    if (endpoint == PERIPHERAL_EP_OUT) {
      std::ranges::copy(data, niosPacket_);
      answerNios(niosPacket_);
      configureChains();
    } else {
      std::ranges::copy(niosPacket_, data.begin());
    }
    return true;
  }

 private:
  // Registers

  /** Turns a request into its response. */
  void answerNios(uint8_t* packet) {
    const uint8_t magic = packet[IDX_MAGIC];
    if (magic == PKT_LEGACY) {
      const unsigned byte = packet[LEGACY_IDX_ADDR] - LEGACY_FPGA_VERSION_ADDR;
      packet[LEGACY_IDX_DATA] = byte < sizeof(uint32_t) ? fpga_.versionWord() >> 8 * byte : 0;
    } else if (magic == PKT_RETUNE2) {
      packet[RETUNE2_RESP_IDX_FLAGS] = FLAG_SUCCESS;
    } else {
      const auto [addressBytes, dataBytes] = addressAndDataBytes(magic);
      const Target target{magic, packet[IDX_TARGET_ID]};
      uint8_t* data = packet + IDX_ADDR + addressBytes;
      uint64_t address = 0, value = 0;
      std::memcpy(&address, packet + IDX_ADDR, addressBytes);
      std::memcpy(&value, data, dataBytes);
      if (packet[IDX_FLAGS] & FLAG_WRITE) {
        write(target, address, value);
      } else {
        value = read(target, address);
      }
      std::memcpy(data, &value, dataBytes);
      packet[IDX_FLAGS] |= FLAG_SUCCESS;
    }
  }

  // An SPI instruction moves up to eight bytes, from the top of the data and at falling addresses.
  static int spiBytes(uint64_t instruction) { return 1 + (instruction >> 12 & 7); }
  static int spiAddress(uint64_t instruction, int byte) {
    return (instruction - byte) & Ad9361::ADDRESS_MASK;
  }

  void write(Target target, uint64_t address, uint64_t value) {
    if (target == TARGET_AD9361) {
      for (int i = 0; i < spiBytes(address); i++) chip_.write(spiAddress(address, i), value >> (56 - 8 * i));
      return;
    }
    registers_[{target, address}] = target == TARGET_INA219 ? value & ~INA219_RESET : value;
    if (target == TARGET_RFFE_CSR) frontEnd_ = value;
    if (target == TARGET_RFFE_CSR && !(value >> RFFE_CONTROL_RESET_N & 1)) chip_.reset();
    if (target == TARGET_CONTROL) timestamps_ = value & GPIO_TIMESTAMP;
    if (target == TARGET_CONTROL && !timestamps_) timeZero_ = clock_;
  }

  uint64_t read(Target target, uint64_t address) {
    if (target == TARGET_AD9361) {
      uint64_t value = 0;
      for (int i = 0; i < spiBytes(address); i++)
        value |= uint64_t(chip_.read(spiAddress(address, i))) << (56 - 8 * i);
      return value;
    }
    if (target == TARGET_TIMESTAMP) return timestamp();
    if (target == TARGET_VERSION) return fpga_.versionWord();
    if (target == TARGET_ADI_AXI && (address & 0xFF) == AXI_REG_STATUS) return AXI_STATUS_OK;
    return registers_[{target, address}];
  }

  bool transmitsOn(int chain) const { return frontEnd_ >> RFFE_CONTROL_MIMO_TX_EN[chain] & 1; }
  bool receivesOn(int chain) const { return frontEnd_ >> RFFE_CONTROL_MIMO_RX_EN[chain] & 1; }
  uint64_t timestamp() const { return timestamps_ ? clock_ - timeZero_ : 0; }

  void configureChains() {
    for (int chain = 0; chain < CHAINS; chain++) {
      chains_[chain].configure(chip_.transmitter(chain));
      chains_[chain].setEnabled(transmitsOn(chain));
      rxAmplitudes_[chain] = chip_.receiver(chain).amplitude();
    }
  }

  // The clock and the USB queues

  bool streaming() const override { return rxOn_ || txOn_; }

  void run(double seconds) override {
    moveUsb();
    const bool waits = waitsForHost(runsDry() || readerIsLate());
    long due = samplesIn(seconds, waits ? CRAWLING_RATE_HZ : chip_.sampleRateHz());
    cable_.drive(streaming() ? &chains_[0].settings() : nullptr);
    if (!streaming()) {
      clock_ += due;
      return;
    }
    for (; due > 0 && !(waits && readerIsLate()); due -= SAMPLES_BETWEEN_USB_TURNS) {
      for (long i = std::min(due, SAMPLES_BETWEEN_USB_TURNS); i > 0; i--, clock_++)
        receive(cable_.carry(transmit()));
      moveUsb();
    }
  }

  bool readerIsLate() const { return hostReads_ && rxFifo_.size() > FIFO_WORDS / 2; }

  /** Little is queued, and it does not end on the zeros that close a burst. */
  bool runsDry() {
    if (!txOn_ || txFifo_.empty()) return false;
    size_t words = txFifo_.size();
    uint32_t lastWord = txFifo_.back();
    for (const auto& pending : endpoints_[SAMPLE_EP_OUT].pending) {
      words += wordsOf(*pending.transfer).size();
      lastWord = wordsOf(*pending.transfer).back();
    }
    return words < LEAST_LEAD_WORDS && lastWord != 0;
  }

  void moveUsb() {
    for (Endpoint& out = endpoints_[SAMPLE_EP_OUT]; txOn_ && !out.empty() && txFifo_.size() < FIFO_WORDS;) {
      const auto words = wordsOf(out.front());
      txFifo_.insert(txFifo_.end(), words.begin(), words.end());
      out.complete(out.front().length);
    }
    for (Endpoint& in = endpoints_[SAMPLE_EP_IN];
         !in.empty() && rxFifo_.size() >= wordsOf(in.front()).size();) {
      const auto words = wordsOf(in.front());
      std::copy_n(rxFifo_.begin(), words.size(), words.begin());
      rxFifo_.erase(rxFifo_.begin(), rxFifo_.begin() + words.size());
      in.complete(in.front().length);
    }
  }

  void onSubmit(uint8_t address) override {
    if (address != SAMPLE_EP_IN || hostReads_) return;
    hostReads_ = true;
    if (!numberSwitch("MOCK_STALE_RX")) return;
    // What was received since the receiver was switched on: a full queue, and then a gap.
    const uint64_t now = std::exchange(clock_, rxOnSince_);
    for (size_t i = 0; i < 2 * FIFO_WORDS; i++, clock_++) receive({});
    clock_ = now;
  }

  void onWithdraw(const libusb_transfer& transfer) override {
    if (transfer.endpoint == SAMPLE_EP_OUT) cancel(wordsOf(transfer), 0);
    if (transfer.endpoint == SAMPLE_EP_IN) hostReads_ = false;
  }

  void onClose() override {
    dropTxFifo();
    for (TransmitChain& chain : chains_) chain.close();
  }

  // Transmitting

  void switchTransmitter(bool on) {
    dropTxFifo();
    txOn_ = on;
    if (on) Event(NAME, "txStream").flag("timestamps", timestamps_);
  }

  void dropTxFifo() {
    cancel(txFifo_, txWordsLeft_);
    txFifo_.clear();
    txWordsLeft_ = 0;
    playing_ = false;
  }

  /** By now the chains may be switched off, so whatever was not played counts against the first. */
  template <typename Words>
  void cancel(const Words& words, size_t firstHeader) {
    for (size_t i = 0; i < words.size(); i++) {
      const bool inHeader =
          timestamps_ && i >= firstHeader && (i - firstHeader) % MESSAGE_WORDS < HEADER_WORDS;
      chains_[0].cancel(!inHeader && words[i] != 0);
    }
  }

  /** Takes the next message's header once its time has come. A late message is sent late. */
  bool openMessage() {
    const uint64_t time = uint64_t(txFifo_[2]) << 32 | txFifo_[1];
    if (time > timestamp()) return false;
    txFifo_.erase(txFifo_.begin(), txFifo_.begin() + HEADER_WORDS);
    txWordsLeft_ = MESSAGE_WORDS - HEADER_WORDS;
    gapSamples_ = time == TIME_NOW ? fpga_.nowGapSamples : 0;
    return true;
  }

  SamplePair transmit() {
    const bool ready =
        txOn_ && txFifo_.size() >= CHAINS && (!timestamps_ || txWordsLeft_ > 0 || openMessage());
    for (int chain = 0; chain < CHAINS && ready != playing_; chain++) {
      if (!transmitsOn(chain)) continue;
      if (ready) chains_[chain].startBurst(clock_);
      if (!ready && chains_[chain].midSignal()) chains_[chain].underflow();
    }
    playing_ = ready;
    SamplePair sent{};
    if (!ready) return sent;
    if (gapSamples_ > 0) {
      gapSamples_--;
      return sent;
    }
    for (int chain = 0; chain < CHAINS; chain++) {
      if (!transmitsOn(chain)) continue;
      const uint32_t word = txFifo_.front();
      txFifo_.pop_front();
      txWordsLeft_ -= timestamps_;
      sent[chain] =
          chains_[chain].play(Sample(int16_t(word), int16_t(word >> 16)) / float(FULL_SCALE), clock_);
    }
    return sent;
  }

  // Receiving

  void switchReceiver(bool on) {
    rxOn_ = on;
    rxFifo_.clear();
    rxWordsLeft_ = 0;
    rxOnSince_ = clock_;
    if (on && numberSwitch("MOCK_STALE_RX")) clock_ += 2 * FIFO_WORDS;
    hostReads_ = false;
    std::ranges::fill(rxRecorded_, false);
  }

  void beginMessage() {
    rxWordsLeft_ = MESSAGE_WORDS;
    if (!timestamps_) return;
    const bool slips = fpga_.rxSlips && receivesOn(1) && rxMessages_++ % 2;
    const uint64_t time = timestamp() + slips;
    rxFifo_.insert(rxFifo_.end(), {HEADER_RESERVED, uint32_t(time), uint32_t(time >> 32), 0});
    rxWordsLeft_ -= HEADER_WORDS;
  }

  void receive(const SamplePair& heard) {
    if (!rxOn_ || !hostReads_ || !(receivesOn(0) || receivesOn(1))) return;
    if (rxWordsLeft_ <= 0) {
      const bool full = rxFifo_.size() >= FIFO_WORDS;
      overflows_ += full && !rxFull_;
      rxFull_ = full;
      if (full) return;
      beginMessage();
    }
    for (int chain = 0; chain < CHAINS; chain++) {
      if (!receivesOn(chain)) continue;
      const Sample sample = heard[chain] * rxAmplitudes_[chain];
      rxFifo_.push_back(uint16_t(quantise(sample.real(), FULL_SCALE)) |
                        uint32_t(quantise(sample.imag(), FULL_SCALE)) << 16);
      rxWordsLeft_--;
      if (rxRecorded_[chain]) continue;
      rxRecorded_[chain] = true;
      recordReceiveStart(NAME, chain, clock_, chip_.receiver(chain));
    }
  }

  Cable& cable_;
  const Fpga fpga_;
  Ad9361 chip_{REFERENCE_HZ};
  uint8_t niosPacket_[NIOS_PKT_LEN] = {};
  std::map<std::pair<Target, uint64_t>, uint64_t> registers_;
  uint32_t frontEnd_ = 0;
  bool timestamps_ = false;
  /** In samples. The FPGA's own counter runs only while timestamps are on. */
  uint64_t clock_ = 0, rxOnSince_ = 0, timeZero_ = 0;

  TransmitChain chains_[CHAINS] = {{NAME, 0}, {NAME, 1}};
  std::deque<uint32_t> txFifo_;
  bool txOn_ = false, playing_ = false;
  int txWordsLeft_ = 0, gapSamples_ = 0;

  std::deque<uint32_t> rxFifo_;
  bool rxOn_ = false, hostReads_ = false, rxFull_ = false, rxRecorded_[CHAINS] = {};
  int rxWordsLeft_ = 0;
  long rxMessages_ = 0;
  float rxAmplitudes_[CHAINS] = {};
};

}  // namespace bladerf

UsbRadio* makeBladeRf(Cable& cable) { return new bladerf::BladeRf(cable); }
