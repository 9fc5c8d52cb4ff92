// liquid-dsp's OFDM frames: FFT 64, prefix 16, 16-QAM, 1500 bytes, one antenna, hard decisions, no FEC.
#include <complex>
#include <random>
#include <vector>

#include <liquid/liquid.h>

#include "timing.h"

int main(int, char** arguments) {
  ofdmflexframegenprops_s properties{LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE, LIQUID_MODEM_QAM16};
  ofdmflexframegen generator = ofdmflexframegen_create(64, 16, 0, nullptr, &properties);
  std::mt19937 random(1);
  std::vector<unsigned char> header(8), payload(1500);
  for (unsigned char& byte : payload) byte = random();
  constexpr int kFrames = 64;
  std::vector<std::complex<float>> samples(kFrames * 8000);
  std::size_t count = 0;
  report(arguments, "liquidTransmit", [&] {
    count = 0;
    for (int frame = 0; frame < kFrames; frame++) {
      ofdmflexframegen_assemble(generator, header.data(), payload.data(), payload.size());
      for (bool done = false; !done; count += 80)
        done = ofdmflexframegen_write(generator, &samples[count], 80);
    }
    return count;
  });

  std::normal_distribution<float> noise(0, 0.025f);
  for (std::complex<float>& sample : samples) sample += std::complex<float>(noise(random), noise(random));
  long decoded = 0, sent = 0;
  const auto onFrame = [](unsigned char*, int, unsigned char*, unsigned, int isValid, framesyncstats_s,
                          void* total) {
    *static_cast<long*>(total) += isValid;
    return 0;
  };
  ofdmflexframesync receiver = ofdmflexframesync_create(64, 16, 0, nullptr, onFrame, &decoded);
  report(arguments, "liquidReceive", [&] {
    ofdmflexframesync_execute(receiver, samples.data(), count);
    sent += kFrames;
    return count;
  });

  // Per input sample, and without a mixer.
  std::vector<std::complex<float>> resampled(count);
  for (const auto [name, linkRateHz] : {std::pair{"liquidResample", 20e6}, {"liquidResampleFar", 2e6}}) {
    msresamp_crcf resampler = msresamp_crcf_create(linkRateHz / 61.44e6, 60);
    report(arguments, name, [&] {
      unsigned made;
      msresamp_crcf_execute(resampler, samples.data(), count, resampled.data(), &made);
      return count;
    });
  }
  return decoded < 0.95 * sent;
}
