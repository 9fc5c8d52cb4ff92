#include "ad9361.h"

#include <numbers>

// The names are those of Analog Devices' driver, which libbladeRF contains.
namespace ad9361 {
enum Register {
  REG_SPI_CONF = 0x000,
  REG_RX_ENABLE_FILTER_CTRL = 0x003,
  REG_RFPLL_DIVIDERS = 0x005,
  REG_BBPLL = 0x00A,
  REG_START_TEMP_READING = 0x00C,
  REG_ENSM_CONFIG_1 = 0x014,
  REG_CALIBRATION_CTRL = 0x016,
  REG_STATE = 0x017,
  REG_PRODUCT_ID = 0x037,
  REG_FRACT_BB_FREQ_WORD_1 = 0x041,
  REG_FRACT_BB_FREQ_WORD_2 = 0x042,
  REG_FRACT_BB_FREQ_WORD_3 = 0x043,
  REG_INTEGER_BB_FREQ_WORD = 0x044,
  REG_CLOCK_CTRL = 0x045,
  REG_CH_1_OVERFLOW = 0x05E,
  REG_TX1_ATTEN_0 = 0x073,
  REG_TX1_ATTEN_1 = 0x074,
  REG_TX2_ATTEN_0 = 0x075,
  REG_TX2_ATTEN_1 = 0x076,
  REG_QUAD_CAL_STATUS_TX1 = 0x0A7,
  REG_QUAD_CAL_STATUS_TX2 = 0x0A8,
  REG_TX_BBF_TUNE_DIVIDER = 0x0D6,
  REG_TX_BBF_TUNE_MODE = 0x0D7,
  REG_RX1_MANUAL_LMT_FULL_GAIN = 0x109,
  REG_RX2_MANUAL_LMT_FULL_GAIN = 0x10C,
  REG_RX_BBF_R2346 = 0x1E6,
  REG_RX_BBF_C3_MSB = 0x1EB,
  REG_RX_BBF_C3_LSB = 0x1EC,
  REG_RX_BBBW_MHZ = 0x1FB,
  REG_RX_BBBW_KHZ = 0x1FC,
  REG_RX_INTEGER_BYTE_0 = 0x231,
  REG_RX_CAL_STATUS = 0x244,
  REG_RX_CP_OVERRANGE_VCO_LOCK = 0x247,
  REG_TX_INTEGER_BYTE_0 = 0x271,
  REG_TX_CAL_STATUS = 0x284,
  REG_TX_CP_OVERRANGE_VCO_LOCK = 0x287,
  REG_REF_DIVIDE_CONFIG_1 = 0x2AB,
  REG_REF_DIVIDE_CONFIG_2 = 0x2AC,
  REG_GAIN_RX1 = 0x2B0,
  REG_GAIN_RX2 = 0x2B5,
};

constexpr uint8_t SOFT_RESET = 0x01;
constexpr uint8_t PRODUCT_ID_9361_REV_2 = 0x0A;
constexpr uint8_t BBPLL_LOCK = 0x80, CP_CAL_VALID = 0x80, VCO_LOCK = 0x02, TEMP_SENSOR_VALID = 0x02;
constexpr uint8_t TX_LO_CONV = 0x02, TX_SSB_CONV = 0x01;
constexpr uint8_t RX_BB_TUNE_CAL = 0x80, TX_BB_TUNE_CAL = 0x40;
constexpr uint8_t FORCE_TX_ON = 0x20, FORCE_ALERT_STATE = 0x04, TO_ALERT = 0x01;
constexpr uint8_t ENSM_STATE_SLEEP_WAIT = 0, ENSM_STATE_ALERT = 5, ENSM_STATE_FDD = 10;
constexpr uint8_t RHB2_EN = 0x08, RHB1_EN = 0x04;
constexpr uint8_t FULL_TABLE_GAIN_INDEX = 0x7F;

constexpr double BBPLL_MODULUS = 2088960, RFPLL_MODULUS = 8388593;
constexpr double REFERENCE_SCALES[] = {1, 0.5, 0.25, 2};
constexpr double ATTENUATION_STEP_DB = 0.25;
constexpr int ATTENUATION_REGISTERS[] = {REG_TX1_ATTEN_0, REG_TX2_ATTEN_0};
constexpr int GAIN_REGISTERS[] = {REG_RX1_MANUAL_LMT_FULL_GAIN, REG_RX2_MANUAL_LMT_FULL_GAIN};
}  // namespace ad9361

uint8_t Ad9361::read(int address) const {
  using namespace ad9361;
  switch (address) {
    case REG_CALIBRATION_CTRL:
      return 0;
    case REG_PRODUCT_ID:
      return PRODUCT_ID_9361_REV_2;
    case REG_CH_1_OVERFLOW:
      return BBPLL_LOCK;
    case REG_RX_CAL_STATUS:
    case REG_TX_CAL_STATUS:
      return CP_CAL_VALID;
    case REG_RX_CP_OVERRANGE_VCO_LOCK:
    case REG_TX_CP_OVERRANGE_VCO_LOCK:
      return VCO_LOCK;
    case REG_START_TEMP_READING:
      return registers_[address] | TEMP_SENSOR_VALID;
    case REG_QUAD_CAL_STATUS_TX1:
    case REG_QUAD_CAL_STATUS_TX2:
      return TX_LO_CONV | TX_SSB_CONV;
    case REG_STATE:
      if (registers_[REG_ENSM_CONFIG_1] & FORCE_TX_ON) return ENSM_STATE_FDD;
      return registers_[REG_ENSM_CONFIG_1] & (FORCE_ALERT_STATE | TO_ALERT) ? ENSM_STATE_ALERT
                                                                            : ENSM_STATE_SLEEP_WAIT;
    // Made-up results of the filter's calibration, which the drivers divide by.
    case REG_RX_BBF_R2346:
      return 1;
    case REG_RX_BBF_C3_MSB:
      return 10;
    case REG_RX_BBF_C3_LSB:
      return 48;
    case REG_GAIN_RX1:
    case REG_GAIN_RX2:
      return registers_[GAIN_REGISTERS[address == REG_GAIN_RX2]] & FULL_TABLE_GAIN_INDEX;
    default:
      return registers_[address];
  }
}

void Ad9361::write(int address, uint8_t value) {
  using namespace ad9361;
  if (address == REG_SPI_CONF && (value & SOFT_RESET)) return reset();
  registers_[address] = value;
  if (address >= REG_TX1_ATTEN_0 && address <= REG_TX2_ATTEN_1) {
    writeAttenuation((address - REG_TX1_ATTEN_0) / 2, (address - REG_TX1_ATTEN_0) % 2);
  }
  // A filter keeps the corner that it was last calibrated for.
  if (address == REG_CALIBRATION_CTRL && (value & RX_BB_TUNE_CAL)) {
    rxFilterCornerHz_ = 1e6 * (registers_[REG_RX_BBBW_MHZ] + registers_[REG_RX_BBBW_KHZ] / 128.);
  }
  if (address == REG_CALIBRATION_CTRL && (value & TX_BB_TUNE_CAL)) {
    // Both drivers set divider = ceil(PLL · ln 2 / (1.6 · 2π · corner)).
    const int divider = registers_[REG_TX_BBF_TUNE_DIVIDER] | (registers_[REG_TX_BBF_TUNE_MODE] & 1) << 8;
    txFilterCornerHz_ = basebandPllHz() * std::numbers::ln2 / (1.6 * 2 * std::numbers::pi * divider);
  }
}

/** The nine bits span two registers. We take them to act once both are written; the drivers do not say. */
void Ad9361::writeAttenuation(int channel, int byte) {
  using namespace ad9361;
  attenuationBytesWritten_[channel] |= 1 << byte;
  if (attenuationBytesWritten_[channel] != 0b11) return;
  attenuationBytesWritten_[channel] = 0;
  const uint8_t* word = registers_ + ATTENUATION_REGISTERS[channel];
  attenuationDb_[channel] = ATTENUATION_STEP_DB * (word[0] | (word[1] & 1) << 8);
}

double Ad9361::basebandPllHz() const {
  using namespace ad9361;
  const int fraction = registers_[REG_FRACT_BB_FREQ_WORD_1] << 16 |
                       registers_[REG_FRACT_BB_FREQ_WORD_2] << 8 | registers_[REG_FRACT_BB_FREQ_WORD_3];
  return referenceHz_ * REFERENCE_SCALES[registers_[REG_CLOCK_CTRL] & 3] *
         (registers_[REG_INTEGER_BB_FREQ_WORD] + fraction / BBPLL_MODULUS);
}

double Ad9361::sampleRateHz() const {
  using namespace ad9361;
  constexpr int FIR_DECIMATIONS[] = {1, 1, 2, 4};
  const uint8_t filters = registers_[REG_RX_ENABLE_FILTER_CTRL];
  const double converterHz = basebandPllHz() / (1 << (registers_[REG_BBPLL] & 7));
  const int halfBands = (1 + (filters >> 4 & 3)) * (filters & RHB2_EN ? 2 : 1) * (filters & RHB1_EN ? 2 : 1);
  return converterHz / halfBands / FIR_DECIMATIONS[filters & 3];
}

/** A synthesiser's word is two bytes of integer and three of fraction, low bytes first. */
double Ad9361::oscillatorHz(int integerRegister, int referenceScaler, int vcoDivider) const {
  using namespace ad9361;
  const uint8_t* word = registers_ + integerRegister;
  const int integer = word[0] | (word[1] & 0x07) << 8;
  const int fraction = word[2] | word[3] << 8 | (word[4] & 0x7F) << 16;
  return referenceHz_ * REFERENCE_SCALES[referenceScaler] * (integer + fraction / RFPLL_MODULUS) /
         (2 << vcoDivider);
}

ChainSettings Ad9361::transmitter(int channel) const {
  using namespace ad9361;
  const int scaler = registers_[REG_REF_DIVIDE_CONFIG_2] >> 2 & 3;
  return {oscillatorHz(REG_TX_INTEGER_BYTE_0, scaler, registers_[REG_RFPLL_DIVIDERS] >> 4), sampleRateHz(),
          txFilterCornerHz_, -attenuationDb_[channel]};
}

/** The gain table is taken to rise from 0 dB by 1 dB a row. */
ChainSettings Ad9361::receiver(int channel) const {
  using namespace ad9361;
  const int scaler =
      (registers_[REG_REF_DIVIDE_CONFIG_1] & 1) << 1 | registers_[REG_REF_DIVIDE_CONFIG_2] >> 7;
  return {oscillatorHz(REG_RX_INTEGER_BYTE_0, scaler, registers_[REG_RFPLL_DIVIDERS] & 0x0F), sampleRateHz(),
          rxFilterCornerHz_, double(registers_[GAIN_REGISTERS[channel]] & FULL_TABLE_GAIN_INDEX)};
}
