// The USRP B210: the FX3's vendor requests, and the FPGA's CHDR packets, registers and stream controllers.
// The names are UHD's (b200_iface.cpp, b200_regs.hpp, the *_core_3000 files and new_tx_control.v).
#include <cstring>

#include "ad9361.h"
#include "usb-radio.h"

namespace b210 {

constexpr char NAME[] = "b210";
constexpr char SERIAL[] = "MOCK123";
constexpr double REFERENCE_HZ = 40e6;
constexpr int FULL_SCALE = 32768;

enum VendorRequest {
  VREQ_FPGA_START = 0x02,
  VREQ_FPGA_DATA = 0x12,
  VREQ_GET_COMPAT = 0x15,
  VREQ_SET_FPGA_HASH = 0x1C,
  VREQ_GET_FPGA_HASH = 0x1D,
  VREQ_FPGA_CONFIG = 0x55,
  VREQ_GET_USB = 0x80,
  VREQ_GET_STATUS = 0x83,
  VREQ_EEPROM_READ = 0xBB,
};
enum Fx3State : uint8_t { FX3_STATE_FPGA_READY = 1, FX3_STATE_CONFIGURING_FPGA = 2, FX3_STATE_RUNNING = 4 };
constexpr uint8_t FW_COMPAT_NUM_MAJOR = 8;
constexpr uint64_t FPGA_SIGNATURE = 0xACE0BA5E, FPGA_COMPAT_NUM = 16;
constexpr uint64_t GPSDO_ST_NONE = 0x83;

constexpr uint16_t EEPROM_SIGNATURE_ADDR = 0, EEPROM_REV0_BASE_ADDR = 0x04DC;
constexpr uint32_t EEPROM_REV0_SIGNATURE = 0xB2145943;
enum EepromOffset { EEPROM_REVISION = 0, EEPROM_PRODUCT = 2, EEPROM_SERIAL = 27 };
constexpr int PRODUCT_B210 = 2;

enum EndpointAddress : uint8_t { DATA_SEND = 0x02, CTRL_SEND = 0x04, DATA_RECV = 0x86, CTRL_RECV = 0x88 };
enum StreamId : uint32_t {
  CTRL0_MSG_SID = 0x10,
  CTRL1_MSG_SID = 0x20,
  TX_GPS_UART_SID = 0x30,
  LOCAL_CTRL_SID = 0x40,
  TX_DATA0_SID = 0x50,
  TX_DATA1_SID = 0x60,
};
constexpr uint32_t flipped(uint32_t streamId) { return streamId << 16; }

enum CoreRegister { SR_CORE_SPI_CTRL = 9, SR_CORE_SPI_DATA = 10, SR_CORE_READBACK = 32, SR_CORE_SYNC = 48 };
constexpr uint32_t AD9361_SLAVENO = 1 << 0, SPI_WRITE = 1u << 31, SYNC_TIME = 1 << 2;

enum RadioRegister {
  SR_TEST = 21,
  SR_CODEC_IDLE = 22,
  SR_READBACK = 32,
  SR_RX_CTRL_CMD = 96,
  SR_RX_CTRL_TIME_HI = 97,
  SR_RX_CTRL_TIME_LO = 98,
  SR_RX_FRAMER_MAXLEN = 100,
  SR_RX_FRAMER_SID = 101,
  SR_TIME_HI = 128,
  SR_TIME_LO = 129,
  SR_RX_DSP_FREQ = 144,
  SR_RX_DSP_DECIM = 146,
  SR_TX_DSP_FREQ = 184,
  SR_TX_DSP_INTERP = 186,
};
constexpr uint32_t RX_CMD_NOW = 1u << 31, RX_CMD_STOP = 1 << 28;
enum TxEvent : uint32_t { EVENT_BURST_ACK = 1, EVENT_UNDERFLOW = 2, EVENT_TIME_ERROR = 8 };
enum RxError : uint32_t { ERROR_LATE_COMMAND = 2, ERROR_OVERFLOW = 8 };

constexpr size_t TX_FIFO_SAMPLES = 12288, RX_FIFO_PACKETS = 16;
/** A host that sees less than this ahead of the clock is about to give its burst up. */
constexpr double LEAST_LEAD_SECONDS = 0.03;
constexpr long SAMPLES_BETWEEN_USB_TURNS = 256;

// A CHDR packet is a header word, a stream id, perhaps two words of time, and the payload.
using Packet = std::vector<uint32_t>;
constexpr uint32_t CHDR_CONTEXT = 1u << 31, CHDR_HAS_TIME = 1 << 29, CHDR_END_OF_BURST = 1 << 28;
constexpr size_t TIMED_HEADER_WORDS = 4;

constexpr uint64_t joined(uint32_t high, uint32_t low) { return uint64_t(high) << 32 | low; }
constexpr uint32_t header(uint32_t flags, uint32_t sequence, size_t words) {
  return flags | (sequence & 0xFFF) << 16 | uint32_t(words * sizeof(uint32_t));
}

Packet contextPacket(uint32_t flags, uint32_t sequence, uint32_t streamId, uint64_t time, uint32_t code) {
  return {header(CHDR_CONTEXT | CHDR_HAS_TIME | flags, sequence, 6),
          streamId,
          uint32_t(time >> 32),
          uint32_t(time),
          code,
          0};
}

struct PacketView {
  const uint32_t* words;

  bool timed() const { return words[0] & CHDR_HAS_TIME; }
  bool endsBurst() const { return words[0] & CHDR_END_OF_BURST; }
  uint32_t sequence() const { return words[0] >> 16; }
  uint32_t streamId() const { return words[1]; }
  uint64_t time() const { return joined(words[2], words[3]); }
  std::span<const uint32_t> payload() const {
    return {words + (timed() ? TIMED_HEADER_WORDS : 2), words + (words[0] & 0xFFFF) / sizeof(uint32_t)};
  }
};

long countSignal(std::span<const uint32_t> samples) {
  return samples.size() - std::ranges::count(samples, 0u);
}

/** A CIC factor in the low byte, and a bit for each of two half-band filters. */
int rateFactor(uint32_t word) { return std::max(1u, (word & 0xFF) << ((word >> 8 & 1) + (word >> 9 & 1))); }

/** One of the FPGA's two radios: a transmit and a receive controller with their registers. */
struct Side {
  explicit Side(int index) : index(index), chain(NAME, index) {}

  /** Side A is wired to the chip's second channel. */
  int chipChannel() const { return 1 - index; }
  bool transmits() const { return inBurst || !txFifo.empty(); }

  void popPacket() {
    const auto samples = PacketView{txFifo.front().data()}.payload();
    chain.cancel(countSignal(samples.subspan(playedOfPacket)));
    txFifoSamples -= samples.size();
    txFifo.pop_front();
    playedOfPacket = 0;
  }

  const int index;
  uint32_t registers[256] = {};

  TransmitChain chain;
  std::deque<Packet> txFifo;
  size_t txFifoSamples = 0, playedOfPacket = 0;
  bool inBurst = false, dropsNextPacket = false;
  uint32_t eventSequence = 0;

  bool receives = false;
  /** Of the next sample to be received, which may lie ahead. */
  uint64_t rxTime = 0;
  uint32_t rxSequence = 0;
  float rxAmplitude = 1;
  Packet rxPacket;
};

class B210 : public UsbRadio {
 public:
  explicit B210(Cable& cable)
      : UsbRadio({NAME, 0x2500, 0x0020, 0, {"Ettus Research LLC", "USRP B200", SERIAL}}), cable_(cable) {}

  void control(const ControlRequest& request) override {
    switch (request.request) {
      case VREQ_GET_COMPAT:
        return request.reply(FW_COMPAT_NUM_MAJOR);
      case VREQ_GET_USB:
        return request.reply(numberSwitch("MOCK_USB", 3));
      case VREQ_GET_STATUS:
        return request.reply(fx3State_);
      case VREQ_GET_FPGA_HASH:
        return request.reply(&fpgaHash_, sizeof fpgaHash_);
      case VREQ_EEPROM_READ:
        return readEeprom(request);
      case VREQ_SET_FPGA_HASH:
        fpgaHash_ = request.word(0);
        break;
      case VREQ_FPGA_CONFIG:
        fx3State_ = FX3_STATE_FPGA_READY;
        break;
      case VREQ_FPGA_START:
        fx3State_ = FX3_STATE_CONFIGURING_FPGA;
        break;
      case VREQ_FPGA_DATA:
        fx3State_ = FX3_STATE_RUNNING;
        break;
    }
  }

 private:
  static void readEeprom(const ControlRequest& request) {
    if (request.index == EEPROM_SIGNATURE_ADDR)
      request.reply(&EEPROM_REV0_SIGNATURE, sizeof EEPROM_REV0_SIGNATURE);
    if (request.index != EEPROM_REV0_BASE_ADDR) return;
    const uint16_t revision = 4, product = numberSwitch("MOCK_PRODUCT", PRODUCT_B210);
    request.reply(&revision, sizeof revision, EEPROM_REVISION);
    request.reply(&product, sizeof product, EEPROM_PRODUCT);
    request.reply(SERIAL, sizeof SERIAL, EEPROM_SERIAL);
  }

  // Registers

  void onSubmit(uint8_t address) override {
    if (address != CTRL_SEND) return;
    advance();
    for (Endpoint& endpoint = endpoints_[CTRL_SEND]; !endpoint.empty();
         endpoint.complete(endpoint.front().length)) {
      obey({wordsOf(endpoint.front()).data()});
    }
    configureChains();
    moveUsb();
  }

  /** Every command writes one register, and is answered with the readback that is then selected. */
  void obey(PacketView command) {
    const uint32_t streamId = command.streamId();
    if (streamId == TX_GPS_UART_SID) return;
    const uint8_t address = command.payload()[0];
    const uint32_t value = command.payload()[1];
    const uint64_t readback = streamId == LOCAL_CTRL_SID
                                  ? writeCore(address, value)
                                  : writeSide(sides_[streamId == CTRL1_MSG_SID], address, value);
    responses_.push_back({header(CHDR_CONTEXT, command.sequence(), 4), flipped(streamId),
                          uint32_t(readback >> 32), uint32_t(readback)});
  }

  uint64_t writeCore(uint8_t address, uint32_t value) {
    core_[address] = value;
    if (address == SR_CORE_SPI_DATA && (core_[SR_CORE_SPI_CTRL] & AD9361_SLAVENO)) {
      const int chipAddress = value >> 16 & Ad9361::ADDRESS_MASK;
      if (value & SPI_WRITE) {
        chip_.write(chipAddress, value >> 8);
      } else {
        spiReadback_ = chip_.read(chipAddress);
      }
    }
    if (address == SR_CORE_SYNC && (value & SYNC_TIME)) {
      time_ = joined(sides_[0].registers[SR_TIME_HI], sides_[0].registers[SR_TIME_LO]);
    }
    const uint64_t compatibility = FPGA_SIGNATURE << 32 | FPGA_COMPAT_NUM << 16;
    const uint64_t status = (CHAINS << 8 | GPSDO_ST_NONE) << 32, pllLocked = 1;
    const uint64_t readbacks[] = {compatibility, spiReadback_, status, pllLocked};
    return readbacks[core_[SR_CORE_READBACK] & 3];
  }

  uint64_t writeSide(Side& side, uint8_t address, uint32_t value) {
    uint32_t* registers = side.registers;
    registers[address] = value;
    if (address == SR_RX_FRAMER_SID) side.rxSequence = 0;
    if (address == SR_RX_CTRL_TIME_LO) commandReceiver(side);
    const uint64_t lastPps = 0, codecLoopback = joined(registers[SR_CODEC_IDLE], registers[SR_CODEC_IDLE]);
    const uint64_t readbacks[] = {registers[SR_TEST], time_, lastPps, codecLoopback};
    return readbacks[registers[SR_READBACK] & 3];
  }

  /** The chip's settings as seen through the FPGA's resampler and mixer. */
  static ChainSettings throughDsp(ChainSettings settings, uint32_t rateWord, double shiftWord) {
    settings.frequencyHz += settings.sampleRateHz * shiftWord / 0x1p32;
    settings.sampleRateHz /= rateFactor(rateWord);
    return settings;
  }

  ChainSettings receiverOf(const Side& side) const {
    return throughDsp(chip_.receiver(side.chipChannel()), side.registers[SR_RX_DSP_DECIM],
                      -double(int32_t(side.registers[SR_RX_DSP_FREQ])));
  }

  void configureChains() {
    for (Side& side : sides_) {
      side.chain.configure(throughDsp(chip_.transmitter(side.chipChannel()), side.registers[SR_TX_DSP_INTERP],
                                      int32_t(side.registers[SR_TX_DSP_FREQ])));
      side.rxAmplitude = receiverOf(side).amplitude();
    }
  }

  // The clock and the USB queues

  bool streaming() const override {
    return std::ranges::any_of(sides_, [](const Side& side) { return side.transmits() || side.receives; });
  }

  int ticksPerSample() const {
    for (const Side& side : sides_) {
      if (side.transmits()) return rateFactor(side.registers[SR_TX_DSP_INTERP]);
      if (side.receives) return rateFactor(side.registers[SR_RX_DSP_DECIM]);
    }
    return 1;
  }

  void run(double seconds) override {
    moveUsb();
    const int ticks = ticksPerSample();
    long due = samplesIn(seconds, chip_.sampleRateHz() / ticks);
    cable_.drive(streaming() ? &sides_[0].chain.settings() : nullptr);
    if (!streaming()) {
      time_ += due;
      return;
    }
    for (; due > 0 && !waitsForHost(hostIsLate()); due -= SAMPLES_BETWEEN_USB_TURNS) {
      for (long i = std::min(due, SAMPLES_BETWEEN_USB_TURNS); i > 0; i--) step(ticks);
      moveUsb();
    }
  }

  bool hostIsLate() {
    return received_.size() > RX_FIFO_PACKETS - CHAINS || runsDry(sides_[0]) || runsDry(sides_[1]);
  }

  bool runsDry(const Side& side) {
    if (!side.inBurst) return false;
    double wanted = LEAST_LEAD_SECONDS * side.chain.settings().sampleRateHz;
    const auto suffices = [&](PacketView packet) {
      return packet.endsBurst() || (wanted -= packet.payload().size()) < 0;
    };
    for (const Packet& packet : side.txFifo) {
      if (suffices({packet.data()})) return false;
    }
    for (const auto& pending : endpoints_[DATA_SEND].pending) {
      const PacketView packet{wordsOf(*pending.transfer).data()};
      if (&sideOf(packet) == &side && suffices(packet)) return false;
    }
    return true;
  }

  Side& sideOf(PacketView data) { return sides_[data.streamId() == TX_DATA1_SID]; }

  void moveUsb() {
    for (Endpoint& endpoint = endpoints_[DATA_SEND]; !endpoint.empty();
         endpoint.complete(endpoint.front().length)) {
      const auto words = wordsOf(endpoint.front());
      Side& side = sideOf({words.data()});
      if (side.txFifoSamples > TX_FIFO_SAMPLES) break;
      side.txFifo.emplace_back(words.begin(), words.end());
      side.txFifoSamples += PacketView{words.data()}.payload().size();
    }
    deliver(responses_, endpoints_[CTRL_RECV]);
    deliver(received_, endpoints_[DATA_RECV]);
  }

  static void deliver(std::deque<Packet>& packets, Endpoint& endpoint) {
    for (; !packets.empty() && !endpoint.empty(); packets.pop_front()) {
      const int bytes = std::min<int>(packets.front().size() * sizeof(uint32_t), endpoint.front().length);
      std::memcpy(endpoint.front().buffer, packets.front().data(), bytes);
      endpoint.complete(bytes);
    }
  }

  void step(int ticks) {
    const SamplePair heard = cable_.carry({transmit(sides_[0], ticks), transmit(sides_[1], ticks)});
    for (Side& side : sides_) receive(side, heard[side.index] * side.rxAmplitude, ticks);
    time_ += ticks;
  }

  void onWithdraw(const libusb_transfer& transfer) override {
    if (transfer.endpoint != DATA_SEND) return;
    const PacketView packet{wordsOf(transfer).data()};
    sideOf(packet).chain.cancel(countSignal(packet.payload()));
  }

  void onClose() override {
    for (Side& side : sides_) {
      while (!side.txFifo.empty()) side.popPacket();
      side.chain.close();
    }
    responses_.clear();
    received_.clear();
  }

  // Transmitting

  void report(Side& side, TxEvent event) {
    const uint32_t streamId = flipped(side.index == 0 ? TX_DATA0_SID : TX_DATA1_SID);
    responses_.push_back(contextPacket(0, side.eventSequence++, streamId, time_, event));
  }

  /** The amplifier is switched by the controller's state. */
  static void setInBurst(Side& side, bool inBurst) {
    side.inBurst = inBurst;
    side.chain.setEnabled(inBurst);
  }

  /** Drops packets that are late or follow an underflow, and starts on one whose time has come. */
  void awaitBurst(Side& side, int ticks) {
    while (!side.txFifo.empty()) {
      const PacketView packet{side.txFifo.front().data()};
      if (side.dropsNextPacket) {
        side.dropsNextPacket = false;
      } else if (packet.timed() && packet.time() + ticks <= time_) {
        report(side, EVENT_TIME_ERROR);
        side.chain.late();
      } else {
        if (packet.timed() && packet.time() > time_) return;
        setInBurst(side, true);
        return side.chain.startBurst(time_);
      }
      side.popPacket();
    }
  }

  Sample transmit(Side& side, int ticks) {
    if (!side.inBurst) awaitBurst(side, ticks);
    if (!side.inBurst) return {};
    if (side.txFifo.empty()) {
      report(side, EVENT_UNDERFLOW);
      side.chain.underflow();
      side.dropsNextPacket = true;
      setInBurst(side, false);
      return {};
    }
    const PacketView packet{side.txFifo.front().data()};
    const auto samples = packet.payload();
    const uint32_t word = samples.empty() ? 0 : samples[side.playedOfPacket++];
    const Sample sent =
        side.chain.play(Sample(int16_t(word >> 16), int16_t(word)) / float(FULL_SCALE), time_);
    if (side.playedOfPacket < samples.size()) return sent;
    if (packet.endsBurst()) {
      report(side, EVENT_BURST_ACK);
      setInBurst(side, false);
    }
    side.popPacket();
    return sent;
  }

  // Receiving

  void commandReceiver(Side& side) {
    const uint32_t command = side.registers[SR_RX_CTRL_CMD];
    side.rxPacket.clear();
    side.receives = !(command & RX_CMD_STOP);
    if (!side.receives) return;
    side.rxTime = command & RX_CMD_NOW
                      ? time_
                      : joined(side.registers[SR_RX_CTRL_TIME_HI], side.registers[SR_RX_CTRL_TIME_LO]);
    if (side.rxTime < time_) return stopReceiver(side, ERROR_LATE_COMMAND);
    recordReceiveStart(NAME, side.index, side.rxTime, receiverOf(side));
  }

  void stopReceiver(Side& side, RxError error) {
    Event(NAME, error == ERROR_OVERFLOW ? "rxOverflow" : "rxLateStart")
        .number("chain", side.index)
        .number("time", time_);
    received_.push_back(
        contextPacket(CHDR_END_OF_BURST, side.rxSequence, side.registers[SR_RX_FRAMER_SID], time_, error));
    side.receives = false;
    side.rxPacket.clear();
  }

  void receive(Side& side, Sample sample, int ticks) {
    if (!side.receives || time_ < side.rxTime) return;
    Packet& packet = side.rxPacket;
    const size_t words = TIMED_HEADER_WORDS + side.registers[SR_RX_FRAMER_MAXLEN];
    if (packet.empty()) {
      packet = {header(CHDR_HAS_TIME, side.rxSequence, words), side.registers[SR_RX_FRAMER_SID],
                uint32_t(side.rxTime >> 32), uint32_t(side.rxTime)};
    }
    packet.push_back(uint32_t(quantise(sample.real(), FULL_SCALE)) << 16 |
                     uint16_t(quantise(sample.imag(), FULL_SCALE)));
    side.rxTime += ticks;
    if (packet.size() < words) return;
    if (received_.size() > RX_FIFO_PACKETS) {
      overflows_++;
      return stopReceiver(side, ERROR_OVERFLOW);
    }
    received_.push_back(std::move(packet));
    packet.clear();
    side.rxSequence++;
  }

  Cable& cable_;
  Ad9361 chip_{REFERENCE_HZ};
  Side sides_[CHAINS] = {Side(0), Side(1)};
  Fx3State fx3State_ = FX3_STATE_RUNNING;
  uint32_t fpgaHash_ = 0, spiReadback_ = 0;
  uint32_t core_[256] = {};
  /** In ticks of the master clock, which is the chip's sample rate. */
  uint64_t time_ = 0;
  std::deque<Packet> responses_, received_;
};

}  // namespace b210

UsbRadio* makeB210(Cable& cable) { return new b210::B210(cable); }
